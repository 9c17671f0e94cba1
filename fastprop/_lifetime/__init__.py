"""Lifetimes: when each object comes down, by mean elements."""
