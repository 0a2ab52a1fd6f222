"""Scenarios and vehicles, as YAML."""
