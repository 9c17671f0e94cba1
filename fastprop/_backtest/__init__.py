"""Scoring past predictions against the element sets that came later."""
