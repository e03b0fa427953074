"""The optimisers, which move through the space toward a higher score or a plainer trial. They decide nothing."""
