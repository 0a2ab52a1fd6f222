"""The trajectory in a tube: a quintic B-spline, whose shape and timing are optimised together."""
