"""Passes over stations, eclipses, and crossings of a telescope's field."""
