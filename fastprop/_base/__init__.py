"""Errors, checks of arguments, constants and time: what every other package builds on."""
