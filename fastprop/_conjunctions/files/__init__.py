"""Conjunctions as tables and as messages."""
