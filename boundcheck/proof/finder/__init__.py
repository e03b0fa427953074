"""The search for certificates. Nothing here is trusted: the checker verifies all that it proposes."""
