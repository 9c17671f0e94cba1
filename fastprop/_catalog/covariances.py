"""Covariances on their way into a catalog's columns, and out of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sgp4.api import WGS72, Satrec

from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.constants import MU_KM3_S2
from fastprop._base.errors import InputError, warn
from fastprop._catalog.checks import per_object
from fastprop._catalog.columns import Columns
from fastprop._catalog.covariance_checks import check_units, checked_covariances, covariance_array
from fastprop._catalog.covariance_table import (
    ASSUMED,
    GIVEN,
    NONE,
    ORIGINS,
    REPAIRED,
    RTN,
    TNW,
    CovarianceTable,
    matrices_of,
    triangles_of,
)
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._frames.state_maps import mapped, maps_from_gcrf, maps_to_gcrf, rotation_maps

MAX_DRAG_UNCERTAINTY = 3.0
_ORBIT_AXES = {"rtn": RTN, "rsw": RTN, "ric": RTN, "uvw": RTN, "tnw": TNW}
_DAYS_FROM_1950_TO_1970 = 7306  # the sgp4 package counts from 1949-12-31


def with_uncertainties(
    columns: Columns, covariance: ArrayLike | None, axes: Any, drag_uncertainty: ArrayLike | None
) -> Columns:
    """The columns with what a call gave; None leaves a column as it is."""
    codes = columns.frames
    if axes is not None:
        code = _ORBIT_AXES[checks.one_of(axes, "covariance_axes", _ORBIT_AXES)]
        codes = np.full(len(columns), code, np.int8)
        if covariance is None:
            raise InputError(f"covariance_axes is {axes!r}, but there is no covariance. Give one.")
    if covariance is not None:
        tables = _given_tables(columns, covariance, codes)
        columns = columns.with_rows(slice(None), covariances=tables)
    if drag_uncertainty is not None:
        shares = _drag_uncertainties(columns, drag_uncertainty)
        columns = columns.with_rows(slice(None), drag_uncertainty=shares)
    return columns


def _given_tables(columns: Columns, given: ArrayLike, axes: NDArray[np.int8]) -> NDArray[Any]:
    matrices = covariance_array(given, len(columns), "covariance")
    rows = np.flatnonzero(~np.isnan(matrices).all(axis=(1, 2)))

    def label(k: int) -> str:
        return f"the covariance of {columns.label(rows[k])}"

    matrices, repaired = checked_covariances(matrices[rows], label)
    check_units(matrices, orbit_sizes(columns[rows]), label)
    if repaired.any():
        more = f", as were {repaired.sum() - 1:,} more" if repaired.sum() > 1 else ""
        warn(
            f"{label(int(repaired.argmax()))} is slightly indefinite, as rounding leaves one, and "
            f"was repaired{more}. To avoid that, give more digits."
        )
    tables = np.full(len(columns), None)
    sources = [REPAIRED if fixed else GIVEN for fixed in repaired.tolist()]
    tables[rows] = single_tables(columns.epochs[rows], axes[rows], matrices, sources)
    return tables


def _drag_uncertainties(columns: Columns, given: ArrayLike) -> Floats:
    shares = per_object(checks.floats(given, "drag_uncertainty"), len(columns), "drag_uncertainty")
    if (bad := ~((shares >= 0) & (shares <= MAX_DRAG_UNCERTAINTY))).any():
        row = int(bad.argmax())
        raise InputError(
            f"drag_uncertainty is {shares[row]:g} for {columns.label(row)}; give a share of the "
            f"drag from 0 to {MAX_DRAG_UNCERTAINTY:g}, such as 0.2 for 20%."
        )
    return shares


def single_tables(
    instants: Ints, axes: NDArray[np.int8], matrices: Floats, sources: list[str]
) -> list[CovarianceTable]:
    rows = instants[:, None], axes[:, None], triangles_of(matrices)[:, None], sources
    return list(map(CovarianceTable, *rows))


def epoch_states(columns: Columns) -> Floats:
    """Each object's state at its epoch, in its own frame. An element set's is SGP4's."""
    states = columns.states.copy()
    rows = np.flatnonzero(columns.is_given_by_elements)
    days = time.tai_to_utc(columns.epochs[rows]).astype(np.int64) / time.DAY_NS
    for row, day in zip(rows, days + _DAYS_FROM_1950_TO_1970, strict=True):
        n, e, inclination, node, perigee, anomaly, bstar = columns.elements[row].tolist()
        satrec = Satrec()
        satrec.sgp4init(WGS72, "i", 0, day, bstar, 0, 0, e, perigee, inclination, anomaly, n, node)
        states[row] = np.ravel(satrec.sgp4_tsince(0.0)[1:])
    return states


def orbit_sizes(columns: Columns) -> Floats:
    """States for `check_units`, with a circular orbit's speed, since an object may stand still."""
    states = epoch_states(columns)
    states[:, 3:] = 0.0
    states[:, 3] = np.sqrt(MU_KM3_S2 / np.linalg.norm(states[:, :3], axis=1))
    return states


def in_gcrf(
    matrices: Floats, axes: NDArray[np.int8], instants: Ints, frozen_at: Ints, states: Floats
) -> Floats:
    """Covariances in any of AXES, of objects that have these states in the GCRF."""
    maps, own = np.empty_like(matrices), axes >= RTN
    maps[~own] = maps_to_gcrf(axes[~own], instants[~own], frozen_at[~own])
    maps[own] = rotation_maps(orbit_axes(states[own], axes[own] == TNW).swapaxes(1, 2))
    return mapped(maps, matrices)


def covariances_at_epochs(columns: Columns) -> Floats:
    """(n, 6, 6), each in its object's frame; NaN where none was given for the epoch."""
    matrices, axes = np.full((len(columns), 6, 6), np.nan), columns.frames.copy()
    for row in np.flatnonzero(columns.has_covariance):
        table = columns.covariances[row]
        k = np.searchsorted(table.instants, columns.epochs[row], "right") - 1
        if table.instants[k] == columns.epochs[row]:
            matrices[row], axes[row] = matrices_of(table.triangles_at(k)), table.axes[k]
    if len(rows := np.flatnonzero(axes != columns.frames)):
        own = columns[rows]
        dates = own.epochs, own.epochs
        states = np.einsum("nij,nj->ni", maps_to_gcrf(own.frames, *dates), epoch_states(own))
        turned = in_gcrf(matrices[rows], axes[rows], *dates, states)
        matrices[rows] = mapped(maps_from_gcrf(own.frames, *dates), turned)
    matrices.setflags(write=False)
    return matrices


def covariance_origins(columns: Columns, can_be_assumed: Bools) -> NDArray[np.str_]:
    """Where a run takes each object's covariance from. A history counts by its newest set."""
    sources = np.where(can_be_assumed, ORIGINS.index(ASSUMED), ORIGINS.index(NONE))
    rows = np.flatnonzero(columns.has_covariance)
    sources[rows] = [ORIGINS.index(table.source) for table in columns.covariances[rows]]
    return np.array(ORIGINS)[sources]
