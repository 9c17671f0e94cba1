"""The integrators, and the loop that drives them all."""
