"""The search for the instance and parameters that come closest to breaking a claim."""
