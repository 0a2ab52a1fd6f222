"""Error bounds, the initial set, gain tuning, and checking a plan."""
