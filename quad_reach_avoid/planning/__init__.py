"""The safe tube, and the trajectory inside it."""
