"""The probability of collision: the integral over the hard-body circle, and Monte Carlo."""
