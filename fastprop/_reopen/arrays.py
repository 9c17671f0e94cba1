"""States from an .npz archive or a Zarr store, which hold the same arrays."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.errors import InputError
from fastprop._io.read import stored
from fastprop._io.read.stored import array_of, require
from fastprop._io.write.layout import VERSION_WITH_COVARIANCE as NEWEST
from fastprop._report.report import UNKNOWN_FLAGS
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid
from fastprop._trajectories.trajectories import Trajectories


def result_of(archive: Mapping[str, Any], is_store: bool) -> Trajectories | GridTrajectories:
    result = _result(archive)
    if not is_store:
        return result
    # Zarr fills in a chunk whose file is lost, without a word. The labels are second copies.
    require(np.array_equal(archive["object"], result.ids), "ids")
    copies = {"start": result.start}
    if "time" in archive and isinstance(result, Trajectories):
        copies["time"] = result.times
    for name, dates in copies.items():
        # A later table of leap seconds may move a date that was then in the future.
        require((abs(archive[name] - dates.astype(np.int64)) <= 5 * time.NS).all(), name)
    return result


def _result(archive: Mapping[str, Any]) -> Trajectories | GridTrajectories:
    report = stored.report_arguments(archive, UNKNOWN_FLAGS)
    n, grid = len(report["ids"]), _grid(archive)
    if grid is None:
        offsets = np.arange(n + 1)
        times_s = array_of(archive, "times_s", np.float64, archive["times_s"].size)
    else:
        offsets = array_of(archive, "offsets", np.int64, n + 1)
        require(offsets[0] == 0 and (offsets[1:] >= offsets[:-1]).all(), "offsets")
        times_s = array_of(archive, "times_s", np.float64, offsets[-1], grid.nodes)
    require((abs(times_s) < 1e10).all(), "times_s")
    states = array_of(archive, "states", np.float64, offsets[-1], times_s.shape[-1], 6)
    may_lack_states = np.repeat(report["status"] != 0, np.diff(offsets))
    if (np.isnan(states).any(axis=(1, 2)) & ~may_lack_states).any():
        raise ValueError("states are missing for an object that did not end")
    if grid is None and archive["format_version"] == NEWEST:
        matrices = array_of(archive, "covariance", np.float64, *states.shape, 6)
        sources = array_of(archive, "covariance_source", np.str_, n)
        report |= stored.covariance_arguments(matrices, sources)
    if grid is None:
        return Trajectories(states=states, times_s=times_s, **report)
    return GridTrajectories(states=states, times_s=times_s, grid=grid, offsets=offsets, **report)


def _grid(archive: Mapping[str, Any]) -> LobattoGrid | None:
    if "grid" not in archive:
        return None
    try:
        return LobattoGrid(**json.loads(str(archive["grid"])))
    except InputError:
        raise ValueError("grid holds an impossible value") from None
