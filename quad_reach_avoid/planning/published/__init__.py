"""The planner of Serry, Chang and Liu (arXiv 2405.20502), kept as the baseline."""
