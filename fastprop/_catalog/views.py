"""A catalog's columns as users see them: as Keplerian elements, and as a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import FRAMES
from fastprop._catalog import anomalies
from fastprop._catalog.columns import BSTAR, REV_DAY_PER_RAD_MIN, Columns
from fastprop._catalog.elements import Elements, elements_of_states, whole_turn_deg
from fastprop._frames.rotations import frozen_states

STATE_NAMES = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
_ANGLE_NAMES = ("inclination", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly")  # an OMM's


def itrf_to_teme(states: Floats, instants: Ints) -> Floats:
    """(n, 6) Earth-fixed states in the TEME of their own instants, for their elements."""
    frames = np.full(len(states), FRAMES.index("itrf"), np.int8)
    return frozen_states(states, instants, frames, instants)


def elements_of_columns(columns: Columns) -> Elements:
    """Mean elements of an element set, and osculating ones of a state."""
    states, turning = columns.states.copy(), columns.frames == FRAMES.index("itrf")
    states[turning] = itrf_to_teme(states[turning], columns.epochs[turning])
    values = elements_of_states(states)

    sets = columns[columns.is_element_set]
    _, e, inclination, node, perigee, mean = sets.elements[:, :BSTAR].T
    true = anomalies.true_anomaly((mean + np.pi) % (2 * np.pi) - np.pi, e)
    values[:, columns.is_element_set] = [
        sets.conics().perigee_radius_km / (1 - e),
        e,
        np.degrees(inclination),
        *map(whole_turn_deg, (node, perigee, true, mean)),
    ]
    values.setflags(write=False)
    return Elements(*values)


def table_of_columns(columns: Columns) -> dict[str, NDArray[Any]]:
    """The objects under headings that `load` reads. A coefficient that was not given is NaN."""
    table = {
        "id": columns.ids,
        "name": columns.names,
        "designator": columns.designators,
        "epoch_utc": time.tai_to_utc(columns.epochs),
        "frame": np.array(FRAMES)[columns.frames],
    }
    if columns.is_element_set.any():
        mean_motion, e, *angles, bstar = columns.elements.T
        table |= {"mean_motion": mean_motion * REV_DAY_PER_RAD_MIN, "eccentricity": e}
        table |= dict(zip(_ANGLE_NAMES, np.degrees(angles), strict=True)) | {"bstar": bstar}
    if not columns.is_element_set.all():
        table |= dict(zip(STATE_NAMES, columns.states.T, strict=True))
    return table | {"ballistic_m2_kg": columns.ballistic, "srp_m2_kg": columns.srp}
