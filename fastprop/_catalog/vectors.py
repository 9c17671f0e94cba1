"""The checked columns of the state vectors, or the Keplerian elements, that a call was given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RATE_RAD_S, frame_name
from fastprop._base.errors import InputError, warn
from fastprop._catalog.checks import per_object, state_doubts, state_faults, whole_ids
from fastprop._catalog.columns import Columns
from fastprop._catalog.elements import element_faults, states_of_elements


def columns_of_states(
    states: ArrayLike, epoch: Any, frame: str, ids: ArrayLike | None, names: ArrayLike | None
) -> Columns:
    """From the arguments of `Catalog.from_states`."""
    array = checks.floats(states, "states")
    if array.shape in ((6,), (0,)):
        array = array.reshape(-1, 6)
    if array.ndim != 2 or array.shape[1] != 6:
        raise InputError(
            f"states has shape {array.shape}; give (n, 6): a row of x, y, z, vx, vy, vz for "
            "each object."
        )
    columns = _columns(array, epoch, frame, ids, names)

    def first_of(findings: dict[int, str]) -> str:
        row = min(findings)
        known_as = "" if ids is None and names is None else f", {columns.label(row)}"
        return f"states[{row}]{known_as}: {findings[row]}"

    if faults := state_faults(array):
        raise InputError(first_of(faults))
    if doubts := state_doubts(array):
        more = f" {len(doubts):,} states are in doubt." if len(doubts) > 1 else ""
        warn(first_of(doubts) + more)
    return columns


def columns_of_elements(
    elements: dict[str, ArrayLike],
    mu: float,
    epoch: Any,
    frame: str,
    ids: ArrayLike | None,
    names: ArrayLike | None,
) -> Columns:
    """From the arguments of `Catalog.from_elements`, in their order."""
    arrays = {name: checks.floats(values, name) for name, values in elements.items()}
    lengths = [len(array) for array in arrays.values() if array.ndim]
    if not lengths:  # one orbit may serve several objects
        others = np.asarray(ids), np.asarray(names), time.instants(epoch, "epoch")
        lengths = [len(array) for array in others if array.ndim]
    n = lengths[0] if lengths else 1
    given = np.array([per_object(array, n, name) for name, array in arrays.items()])
    *_, anomaly_name = elements
    mu = checks.number(mu, "mu_km3_s2", 1e5, 1e6)
    faults = element_faults(given, anomaly_name)
    states = np.zeros((n, 6)) if faults else states_of_elements(given, anomaly_name, mu)
    for row in state_faults(states):
        faults[row] = (
            f"its elements give the state {states[row].tolist()}, which is on no orbit about the "
            "Earth. Give a_km in km, and an anomaly nearer to the perigee."
        )
    is_earth_fixed = frame_name(frame) == "itrf"
    if is_earth_fixed and not faults:
        states[:, 3:] -= np.cross([0, 0, EARTH_RATE_RAD_S], states[:, :3])
    columns = _columns(states, epoch, frame, ids, names)
    if faults:
        raise InputError(f"{columns.label(min(faults))}: {faults[min(faults)]}")
    if is_earth_fixed:
        warn(
            f"frame is {frame!r}, but elements need axes that do not turn. The Earth's axes are "
            "held still at the epoch, so raan_deg is taken as a longitude east of Greenwich. If "
            'it is a right ascension, give "teme" or "gcrf".'
        )
    return columns


def _columns(
    states: Floats, epoch: Any, frame: str, ids: ArrayLike | None, names: ArrayLike | None
) -> Columns:
    n = len(states)
    return Columns.of(
        np.arange(n) if ids is None else per_object(whole_ids(ids, "ids"), n, "ids", False),
        per_object(time.instants(epoch, "epoch"), n, "epoch"),
        frame_name(frame),
        names="" if names is None else per_object(np.asarray(names, np.str_), n, "names"),
        states=states,
        is_counted=ids is None,
    )
