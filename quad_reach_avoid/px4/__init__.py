"""All about PX4 that needs no ROS."""
