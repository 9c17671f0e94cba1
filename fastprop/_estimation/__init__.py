"""Fitting orbits."""
