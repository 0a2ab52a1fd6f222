"""How the controller reaches a vehicle: generic topics, or PX4."""
