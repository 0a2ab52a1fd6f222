"""The measured route: a bound from residuals that the monitor computes at every sample."""
