"""Receiving plans, scenarios and obstacles in flight."""
