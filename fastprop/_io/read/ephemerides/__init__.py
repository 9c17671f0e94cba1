"""Readers of ephemerides, one file a format, and what turns their rows into a StateTable."""
