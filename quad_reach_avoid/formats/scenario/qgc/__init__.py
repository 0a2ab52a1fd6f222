"""A QGroundControl mission, as the task of a scenario."""
