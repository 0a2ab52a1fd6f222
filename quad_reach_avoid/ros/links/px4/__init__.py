"""The link to PX4, through px4_msgs over uXRCE-DDS."""
