"""From a spec to its verdict: which optimiser runs when, and which trials are confirmed."""
