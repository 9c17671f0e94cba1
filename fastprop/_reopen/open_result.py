"""open_result: tells what kind of result a file holds, and hands it to its reader."""

import codecs
import json
import os
import re
import zipfile
from pathlib import Path
from typing import Any

from fastprop._base.errors import InputError
from fastprop._ephemeris.ephemeris import Ephemeris
from fastprop._io.read import stored
from fastprop._io.read.ephemeris_file import ephemeris_arguments
from fastprop._io.read.saved_arrays import EPHEMERIS, STATES, read_arrays
from fastprop._io.versions import CATALOG_FORMAT
from fastprop._io.write import states_csv
from fastprop._reopen.arrays import result_of
from fastprop._reopen.backtest_json import probability_backtest_of
from fastprop._reopen.screening_json import conjunctions_of
from fastprop._reopen.steps_csv import trajectories_of

_HEAD_BYTES = 4096


def open_result(path: str | os.PathLike[str]) -> Any:
    """Read back a result that fastprop saved, to plot it or to save it in another format.

    Args:
        path: States in .npz or .zarr, states at common times in .csv, an ephemeris, or a
            screening or a backtest of probabilities in .json. The content tells which. A damaged,
            foreign or newer file is an InputError.

    Returns:
        Trajectories, GridTrajectories, an Ephemeris, Conjunctions or a ProbabilityBacktest, wholly
        in memory.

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
            if re.search(rb'"format"\s*:\s*"fastprop probability backtest"', text):
                return probability_backtest_of(path, json.loads(text))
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
        return Ephemeris(**ephemeris_arguments(arrays))
    return result_of(arrays, is_store)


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
    return InputError(
        f"{path} is no result that fastprop can open; give the .npz, .zarr or .csv of states, an "
        "ephemeris, or the .json of a screening, as fastprop wrote it. For a catalog, an OEM or a "
        "table that another program saved, use fp.load."
    )
