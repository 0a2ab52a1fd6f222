"""A whole vehicle for the measured route, from the logs of its flights."""
