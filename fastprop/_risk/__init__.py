"""Conjunctions with probabilities: from a screening and covariances, or from CDMs."""
