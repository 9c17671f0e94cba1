"""Orbits in mean elements: the forces averaged over a revolution, and steps of a day."""
