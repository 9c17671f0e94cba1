"""Passes, crossings of a field and eclipses, found on the segments of a window."""
