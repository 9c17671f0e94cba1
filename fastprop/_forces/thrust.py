"""Thrust as a force. No setting of `Forces` turns it on: it is added for the arcs of burns."""

import math
from typing import Self

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._catalog.manoeuvres import Burn
from fastprop._forces.base import Force
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces import thrust


class Thrust(Force):
    """It comes last in a model, since it takes several rows of parameters."""

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        return None

    def terms(self, frame_table: FrameTable, row: int) -> thrust.ThrustTerms:
        return thrust.ThrustTerms(row)


def thrust_parameters(burn: Burn, delta_v_km_s: Floats) -> Floats:
    """For an arc whose Δv is in its orbit's axes, or else in those of integration."""
    duration_s, spent = float(time.seconds_between(burn.ignition, burn.cutoff)), burn.spent_mass
    at_ignition = spent / -math.log1p(-spent) if spent else 1.0  # of the mean acceleration
    parameters = np.empty(thrust.PARAMETER_COUNT)
    parameters[: thrust.AXES] = delta_v_km_s * (at_ignition / duration_s)
    parameters[thrust.AXES] = {"rtn": thrust.RTN, "tnw": thrust.TNW}.get(burn.axes, thrust.FIXED)
    parameters[thrust.FLOW] = spent / duration_s
    parameters[thrust.FINAL_FLOW] = spent / duration_s / (1 - spent)
    return parameters
