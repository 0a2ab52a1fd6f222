"""Quadrotor flights to a target through obstacles, with a proof of arrival and clearance."""
