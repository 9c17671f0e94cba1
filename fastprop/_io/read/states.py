"""State vectors: from a table, an Orbit Parameter Message, an ephemeris, or Keplerian elements."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Floats
from fastprop._catalog.checks import state_doubts, state_faults
from fastprop._catalog.columns import BSTAR, Columns
from fastprop._catalog.elements import element_faults, states_of_elements
from fastprop._frames.file_frames import ROTATING
from fastprop._io.read.covariances import with_record_covariances
from fastprop._io.read.frames import in_catalog_frames, read_frames
from fastprop._io.read.identity import read_identities
from fastprop._io.read.precedence import read_creation_dates
from fastprop._io.read.spacecraft import read_coefficients
from fastprop._io.syntax.dates import read_epochs
from fastprop._io.syntax.keywords import POSITION, VELOCITY
from fastprop._io.syntax.records import Records
from fastprop._io.versions import CSV_WITH_COVARIANCE
from fastprop._report.status import Status

REQUIRED = ("EPOCH", "REF_FRAME", *POSITION, *VELOCITY)
_ORBIT = ("SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER")
REQUIRED_OF_KEPLERIAN = ("EPOCH", "REF_FRAME", *_ORBIT, "MEAN_ANOMALY")  # or TRUE_ANOMALY
_SAME_PLACE = 1e-4  # of the radius: what rounding two anomalies to 0.01 degrees may leave
LOWEST_RADIUS_KM = 6350.0  # below the poles
_ENDINGS = {status.name for status in Status if status != Status.OK}
_ENDED = (
    "the object had ended by then. Lines whose status is not ok hold no state and are left out; "
    "an object's earlier lines are read."
)


def read_states(records: Records, is_keplerian: bool = False) -> Columns:
    """The good states among the records, or those of their good osculating elements."""
    records.require_format(CSV_WITH_COVARIANCE)
    if not is_keplerian:
        _skip_ended(records)
    records.require_word("CENTER_NAME", ("", "EARTH"), "give an orbit about the Earth")
    if records.kind:
        for row in records.words("TIME_SYSTEM").get("", ()):
            records.reject_value(row, "TIME_SYSTEM", f"an {records.kind} must state it")
    frames = read_frames(records)
    epochs = read_epochs(records, by_hand=True)
    if is_keplerian:
        states = _states_of_elements(records, frames)
    else:
        states = np.column_stack([records.numbers(key) for key in (*POSITION, *VELOCITY)])
        _reject_cut_off(records)
    _reject_impossible(records, states)
    ids, names, designators = read_identities(records)
    coefficients = read_coefficients(records)
    _note_bstar(records, coefficients["ballistic"])
    held, indices = in_catalog_frames(records, states, frames, epochs)
    columns = Columns.of(
        ids, epochs, "teme", names=names, designators=designators, states=held, **coefficients
    )
    if not is_keplerian:
        rows = np.flatnonzero(records.good)
        for k, doubt in state_doubts(states[rows]).items():
            line = records.line(rows[k], "X")
            records.source.note_object("state", line, f"{columns.label(rows[k])}:", doubt)
    columns = replace(columns, frames=indices, created=read_creation_dates(records))
    return with_record_covariances(records, _with_fitted_sets(records, columns))[records.good]


def _with_fitted_sets(records: Records, columns: Columns) -> Columns:
    """What the table of a fitted catalog keeps of the element sets behind it."""
    if "FITTED_SET_EPOCH" not in records.cells:
        return columns
    rows = np.flatnonzero(records.filled("FITTED_SET_EPOCH"))
    elements = columns.elements.copy()
    elements[:, BSTAR] = records.numbers("FITTED_SET_BSTAR", required=False)
    return columns.with_rows(
        rows,
        set_epochs=read_epochs(records, "FITTED_SET_EPOCH", by_hand=True)[rows],
        elements=elements[rows],
        fit_residual=records.numbers("FIT_RESIDUAL", required=False)[rows],
    )


def _note_bstar(records: Records, ballistic: Floats) -> None:
    if "BSTAR" in records.cells:
        for row in records.rows(records.filled("BSTAR") & np.isnan(ballistic)):
            message = "BSTAR is not used with a state vector. For drag, give ballistic_m2_kg."
            records.source.note("BSTAR", records.line(row, "BSTAR"), message)


def _skip_ended(records: Records) -> None:
    """In fastprop's own tables, a line whose status is not ok has no state."""
    if "END_S" in records.cells or "STATUS" in records.cells:
        ended = np.array(
            [cell.strip().upper() in _ENDINGS for cell in records.text("STATUS")], bool
        )
        for row in records.rows((records.filled("END_S") | ended) & ~records.filled("X")):
            records.good[row] = False
            records.source.note("ended", records.line(row), _ENDED)


def _states_of_elements(records: Records, frames: NDArray[np.str_]) -> Floats:
    way_out = "Keplerian elements need axes that do not turn. Give GCRF or TEME, or a state"
    records.reject_values(np.isin(frames, ROTATING), "REF_FRAME", way_out)
    orbits = np.array([records.numbers(key) for key in _ORBIT])
    mean, true = (records.numbers(key, required=False) for key in ("MEAN_ANOMALY", "TRUE_ANOMALY"))
    for row in records.rows(np.isnan(mean) & np.isnan(true)):
        records.reject(row, "the anomaly is missing; give mean_anomaly_deg or true_anomaly_deg.")
    by_true = _states_at(records, orbits, "true_anomaly_deg", true)
    by_mean = _states_at(records, orbits, "mean_anomaly_deg", mean)
    gap_km = np.linalg.norm((by_true - by_mean)[:, :3], axis=1)
    for row in records.rows(gap_km > _SAME_PLACE * np.linalg.norm(by_true[:, :3], axis=1)):
        message = (
            f"the true and the mean anomaly are {gap_km[row]:,.1f} km apart. The true is used."
        )
        records.source.note("anomalies", records.line(row), message)
    return np.where(np.isnan(by_true), by_mean, by_true)


def _states_at(records: Records, orbits: Floats, name: str, anomalies: Floats) -> Floats:
    """NaN where the record is bad or lacks this kind of anomaly."""
    rows = np.flatnonzero(records.good & ~np.isnan(anomalies))
    elements = np.vstack([orbits, anomalies])
    for k, fault in element_faults(elements[:, rows], name).items():
        records.reject(rows[k], fault, "SEMI_MAJOR_AXIS")
    rows = rows[records.good[rows]]
    states = np.full((len(records), 6), np.nan)
    states[rows] = states_of_elements(elements.take(rows, axis=1), name)
    return states


def _reject_impossible(records: Records, states: Floats) -> None:
    for row, fault in state_faults(states).items():
        records.reject(row, fault, "X")
    with np.errstate(over="ignore"):
        radius = np.linalg.norm(states[:, :3], axis=1)
    for row in records.rows(radius < LOWEST_RADIUS_KM):
        place = f"position is {radius[row]:.4g} km from Earth's centre, inside the Earth"
        records.reject(row, f"{place}. Give km from the centre.", "X")


def _reject_cut_off(records: Records) -> None:
    """A number that lost its end is still a number, but is shorter than its neighbours."""
    if records.unended == "Z_DOT":
        *others, last = (_decimal_places(records.text(key)[-1]) for key in VELOCITY)
        if min(others) >= max(4, last + 2):
            records.reject_last("Z_DOT")


def _decimal_places(cell: str) -> int:
    match = re.search(r"[.,](\d*)", cell)
    return len(match[1]) if match else 0
