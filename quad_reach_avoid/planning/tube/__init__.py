"""The safe tube: overlapping convex regions along a route."""
