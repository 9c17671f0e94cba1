"""Residuals and partial derivatives for fitting orbits."""
