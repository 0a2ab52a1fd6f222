"""The commands of quad-reach-avoid."""
