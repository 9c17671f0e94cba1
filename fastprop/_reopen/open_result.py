"""open_result: tells what kind of result a file holds, and makes that result of it."""

import codecs
import json
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base import time
from fastprop._base.errors import InputError
from fastprop._ephemeris.ephemeris import Ephemeris
from fastprop._io.read import stored
from fastprop._io.read.stored import EPHEMERIS, STATES, array_of, read_arrays, require
from fastprop._io.versions import CATALOG_FORMAT
from fastprop._io.write import states_csv
from fastprop._io.write.layout import VERSION_WITH_COVARIANCE as NEWEST
from fastprop._reopen.backtest_json import probability_backtest_of
from fastprop._reopen.lifetimes_json import lifetimes_of
from fastprop._reopen.screening_json import conjunctions_of
from fastprop._reopen.spans_json import spans_of
from fastprop._reopen.steps_csv import trajectories_of
from fastprop._report.report import UNKNOWN_FLAGS
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid
from fastprop._trajectories.trajectories import Trajectories

_HEAD_BYTES = 4096


def open_result(path: str | os.PathLike[str]) -> Any:
    """Read back a result that fastprop saved, to plot it or to save it in another format.

    Args:
        path: States in .npz or .zarr, states at common times in .csv, an ephemeris, or a
            screening, passes, eclipses, crossings or a backtest of probabilities in .json. The
            content tells which. A damaged, foreign or newer file is an InputError.

    Returns:
        Trajectories, GridTrajectories, an Ephemeris, Conjunctions, Passes, Eclipses, Crossings or
        a ProbabilityBacktest, wholly in memory.

    Example:
        >>> fp.propagate(fp.example_catalog(), [0, 60]).save("out.npz")
        >>> fp.open_result("out.npz").save("out.csv")
    """
    if isinstance(path, str | os.PathLike) and os.path.isdir(os.path.expanduser(path)):  # noqa: PTH111, PTH112 (Path's can raise)
        folder = Path(path).expanduser()
        if not (folder / "zarr.json").is_file():
            raise InputError(
                f"{path} is a folder, but no finished Zarr store of fastprop's. If a run was cut "
                "short, finish it with --resume or resume=True."
            )
        with stored.reporting_damage(path):
            return _of_arrays(path, is_store=True)
    with stored.open_stored(path) as file, stored.reporting_damage(path):
        head = file.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
        file.seek(0)
        if head.startswith(stored.ZIP_SIGNATURE):
            with zipfile.ZipFile(file) as archive:
                return _of_arrays(path, is_store="zarr.json" in archive.namelist())
        if head.lstrip().startswith(b"{"):
            text = file.read()
            if re.search(rb'"format"\s*:\s*"fastprop conjunctions"', text):
                return conjunctions_of(path, json.loads(text))
            if re.search(rb'"format"\s*:\s*"fastprop lifetimes"', text):
                return lifetimes_of(path, json.loads(text))
            if re.search(rb'"format"\s*:\s*"fastprop probability backtest"', text):
                return probability_backtest_of(path, json.loads(text))
            if re.search(rb'"format"\s*:\s*"fastprop (passes|eclipses|crossings)"', text):
                return spans_of(path, json.loads(text))
        headings = head.split(b"\n")[0].decode(errors="replace")
        if headings.startswith(states_csv.HEADER) and ",segment," not in headings:
            return trajectories_of(path, file)
    raise _refusal(path, headings)


def _of_arrays(path: Any, is_store: bool) -> Any:
    way_out = "Read a part of it: a .zarr store opens lazily with xarray.open_zarr."
    copies = {STATES: 1.2, EPHEMERIS: 2, CATALOG_FORMAT: 1}
    arrays = read_arrays(path, Path(path).expanduser(), copies, way_out)
    if arrays is None:
        raise _refusal(path)
    if str(arrays["format"]) == CATALOG_FORMAT:
        raise InputError(f"{path} holds a catalog, and no result. Read it with fp.load.")
    if str(arrays["format"]) == EPHEMERIS:
        return Ephemeris(**stored.ephemeris_arguments(arrays))
    return _checked_result(arrays, is_store)


def _refusal(path: Any, first_line: str = "") -> InputError:
    if first_line.startswith(states_csv.HEADER):
        return InputError(
            f"{path} does not hold the settings of its grid, so it cannot be opened as a result. "
            "Read it with pandas.read_csv, or save the run as .npz or .zarr."
        )
    if first_line.startswith(("id1,id2,name1,name2,", "id,name,status,end_utc,")):
        return InputError(
            f"{path} does not hold the span, the threshold or the settings of its screening. Read "
            "it with pandas.read_csv, or save the screening as .json."
        )
    if ",cut_at_start,cut_at_end," in first_line:
        return InputError(
            f"{path} does not hold the span, the stations or the settings of its search. Read it "
            "with pandas.read_csv, or save the result as .json."
        )
    return InputError(
        f"{path} is no result that fastprop can open; give the .npz, .zarr or .csv of states, an "
        "ephemeris, or the .json of a screening, as fastprop wrote it. For a catalog, an OEM or a "
        "table that another program saved, use fp.load."
    )


def _checked_result(archive: Mapping[str, Any], is_store: bool) -> Trajectories | GridTrajectories:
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
