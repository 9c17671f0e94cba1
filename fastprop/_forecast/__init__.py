"""Forecasts: the best prediction of each object, whether it coasts, holds a slot or manoeuvres."""
