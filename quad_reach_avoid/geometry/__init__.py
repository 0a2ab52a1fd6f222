"""Boxes, rotations, frames and Bézier curves."""
