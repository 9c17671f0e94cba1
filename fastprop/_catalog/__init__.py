"""The objects to propagate: their columns, their checks and their orbits."""
