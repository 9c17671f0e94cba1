"""Kepler's problem and SGP4."""
