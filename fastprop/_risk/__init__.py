"""Conjunctions from conjunction data messages."""
