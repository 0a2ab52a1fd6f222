"""A simulated PX4: starting it, with Gazebo or without, and judging it by its ground truth."""
