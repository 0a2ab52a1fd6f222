"""Files in and out: scenarios, vehicles, plans, maps and bags."""
