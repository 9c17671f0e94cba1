"""Trajectories as Chebyshev segments."""
