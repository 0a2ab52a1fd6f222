"""One HTML file that shows a plan, a flight, or why there is no plan."""
