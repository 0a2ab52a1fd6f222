"""From a recorded flight to the uncertainty that would have covered it."""
