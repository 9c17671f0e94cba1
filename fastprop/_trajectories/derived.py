"""What follows from states, for arrays, tables and files alike: elements and geodetic places."""

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.constants import MU_KM3_S2
from fastprop._catalog.elements import ELEMENT_NAMES, elements_of_states
from fastprop._catalog.views import itrf_to_teme
from fastprop._io.write.layout import DerivedColumns, Layout, WriteOptions
from fastprop._trajectories.geodetic import PLACE_NAMES, places_of

_STATES_PER_BLOCK = 100_000  # bounds the temporary arrays, and lets Ctrl-C be heard


def elements_of(layout: Layout, rows: slice, states: Floats, times_s: Floats) -> Floats:
    """The osculating elements of some of a layout's rows, with the run's own GM."""
    mu = layout.report.settings["forces"].get("mu_km3_s2", MU_KM3_S2)
    starts, times_s = layout.starts_of(rows), np.broadcast_to(times_s, states.shape[:2])
    values = np.empty((len(ELEMENT_NAMES), *states.shape[:2]))
    step = _STATES_PER_BLOCK // max(layout.width, 1) + 1
    for part in (slice(low, low + step) for low in range(0, len(states), step)):
        block = states[part].reshape(-1, 6)
        if layout.report.frame == "itrf":
            block = itrf_to_teme(block, time.after(starts[part, None], times_s[part]).ravel())
        values[:, part] = elements_of_states(block, mu).reshape(values[:, part].shape)
    return values


ELEMENTS = DerivedColumns("elements", ELEMENT_NAMES, elements_of)
GEODETIC = DerivedColumns("geodetic", PLACE_NAMES, places_of)


def write_options(elements: bool, geodetic: bool, conforming: bool = False) -> WriteOptions:
    """From the arguments of a public call."""
    asked = ((ELEMENTS, elements), (GEODETIC, geodetic))
    return WriteOptions(
        derived=tuple(columns for columns, flag in asked if checks.flag(flag, columns.argument)),
        conforming=checks.flag(conforming, "conforming"),
    )
