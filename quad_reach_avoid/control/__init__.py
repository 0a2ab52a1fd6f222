"""The geometric control law, and the way from a wrench to the rotors."""
