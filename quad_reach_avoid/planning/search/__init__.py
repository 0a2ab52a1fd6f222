"""Finding a route through the free space, or proving that there is none."""
