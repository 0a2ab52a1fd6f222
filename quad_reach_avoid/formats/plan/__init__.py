"""Plans, as JSON, and their trajectories as CSV."""
