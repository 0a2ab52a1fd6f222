"""The simulated vehicle, and the search for its worst flight."""
