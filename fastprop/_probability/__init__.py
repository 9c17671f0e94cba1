"""The probability of collision, from arrays of states, covariances and radii."""
