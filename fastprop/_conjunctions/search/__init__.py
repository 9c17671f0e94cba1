"""The search of a catalog for close approaches."""
