"""Paths: what a rule of the forecast predicts for some objects."""

from typing import NamedTuple

from fastprop._base.checks import Floats


class Signs(NamedTuple):
    """What each object's errors grow with. Each rule has its own measure of the last two."""

    drag_km: Floats  # the size of its drag or thrust: how far that moves it in a day
    scatter: Floats  # of its past sets about the rule's path; 0 without any
    surprise: Floats  # how far its newest set disagrees with the path


class Paths(NamedTuple):
    drag_km: Floats  # (objects,): the steady drag that SGP4 is to fly
    lead_km: Floats  # (objects, knots): ahead of that
    signs: Signs
