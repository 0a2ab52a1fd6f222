"""Adversarial flights on the measured route, where the alarm decides which of them count."""
