"""Frozen values. All are SI, with the world east-north-up and the body forward-left-up."""
