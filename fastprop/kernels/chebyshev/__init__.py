"""Chebyshev series of trajectories."""
