"""Of the approaches within a volume's longest semi-axis, those that enter the volume.

An approach lasts from one maximum of the range to the next. The kernels mark every point at which
it can be deepest in the volume, and say on which side of the mark its least range lies.
"""

from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop.kernels.screening import finding

_SEMI_AXES_KM = (1e-3, 1e9)  # the least and the largest


def checked_volume(volume_km: Any) -> Floats:
    semi_axes_km = checks.floats(volume_km, "volume_km")
    if semi_axes_km.shape != (3,):
        raise InputError(
            f"volume_km is {checks.shown(volume_km)}; give the radial, in-track and cross-track "
            "semi-axes in km, such as (2, 25, 25)."
        )
    return np.array(
        [checks.number(km, f"volume_km[{k}]", *_SEMI_AXES_KM) for k, km in enumerate(semi_axes_km)]
    )


def entering(found: Floats) -> tuple[Floats, Floats]:
    """The findings that enter the volume, and (findings, 2): each one's least scale, and when."""
    found = found[np.lexsort((found[:, finding.TIME], _pairs(found)))]
    kinds = found[:, finding.KIND]
    is_mark, is_close = kinds == finding.MARK, kinds == finding.STAYING_CLOSE
    marks, approaches = found[is_mark], np.flatnonzero(~is_mark & ~is_close)
    places = _approach_of(found, np.flatnonzero(is_mark), approaches)
    # A range without a minimum is constant: the pair stays close.
    found[np.flatnonzero(is_mark)[places < 0], finding.KIND] = finding.STAYING_CLOSE
    marks, places = marks[places >= 0], places[places >= 0]
    by_depth = np.argsort(marks[:, finding.SCALE], kind="stable")
    entered, deepest = np.unique(places[by_depth], return_index=True)
    depths = np.full((len(found), 2), np.nan)
    depths[entered] = marks[by_depth[deepest]][:, [finding.SCALE, finding.TIME]]
    kept = np.r_[entered, np.flatnonzero(found[:, finding.KIND] == finding.STAYING_CLOSE)]
    return found[kept], depths[kept]


def _pairs(found: Floats) -> Ints:
    rows = np.sort(found[:, [finding.FIRST, finding.SECOND]].astype(np.int64), axis=1)
    return rows[:, 0] << 32 | rows[:, 1]


def _approach_of(found: Floats, marks: Ints, approaches: Ints) -> Ints:
    """Each mark's approach, or -1. All are places in findings that are sorted by pair and time."""
    pairs, times_s, side = _pairs(found), found[:, finding.TIME], found[marks, finding.SIDE]
    padded, following = np.r_[-1, approaches, -1], np.searchsorted(approaches, marks) + 1
    neighbours = np.array([padded[following - 1], padded[following]])
    neighbours[pairs[neighbours] != pairs[marks]] = -1
    since_s, until_s = np.where(neighbours < 0, np.inf, abs(times_s[neighbours] - times_s[marks]))
    has_both = (neighbours >= 0).all(axis=0)
    by_side = has_both & (side != finding.NEAREST) & (since_s > 0) & (until_s > 0)
    is_later = np.where(by_side, side == finding.LATER, until_s < since_s)
    return np.where(is_later, neighbours[1], neighbours[0])
