"""A recorded flight, run again through the real pilot and monitor."""
