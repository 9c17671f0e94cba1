"""The probability of collision: the encounter plane, its integral and the Monte Carlo."""
