"""propagate_to: states that go to a file as they are computed."""

import contextlib
import os
from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.history_rules import with_histories
from fastprop._forces.model import Forces
from fastprop._io.write import atomic, dispatch
from fastprop._io.write.states_oem import TEME_FRAMES
from fastprop._parallel import dask_cluster
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.defaults import DEFAULT_FORCES, DEFAULT_METHOD
from fastprop._propagators.methods import MethodChoice
from fastprop._propagators.options import RunOptions
from fastprop._report.report import Report
from fastprop._trajectories.covariance_run import with_covariance_options
from fastprop._trajectories.derived import write_options
from fastprop._trajectories.grid import grid_trajectories, segment_counts
from fastprop._trajectories.lobatto import LobattoGrid
from fastprop._trajectories.partition import Partition
from fastprop._trajectories.propagate import checked_times, trajectories
from fastprop._trajectories.resume import stream_to_zarr
from fastprop._uncertainty.model import UncertaintyModel


def propagate_to(
    path: dispatch.Destination,
    catalog: Catalog,
    times: Any,
    *,
    start: time.Instant | None = None,
    method: MethodChoice = DEFAULT_METHOD,
    forces: Forces | str = DEFAULT_FORCES,
    frame: str | None = None,
    threads: int | None = None,
    progress: Progress = False,
    client: Any = None,
    resume: bool = False,
    elements: bool = False,
    geodetic: bool = False,
    conforming: bool = False,
    history: str | None = None,
    covariance: bool = False,
    uncertainty: UncertaintyModel | str | os.PathLike[str] | None = None,
) -> Report:
    """Write what `propagate(...).save(path)` would, in bounded memory.

    Args:
        path: It ends in .npz, .csv, .oem or .zarr. "-" is CSV on standard output.
        times: As for `propagate`, or a LobattoGrid.
        client: A dask.distributed.Client. Its workers write a Zarr store themselves; other formats
            pass through this process.
        resume: Finish an interrupted run to a Zarr store. It is an error if that had other input or
            settings; if there was none, the run begins.
        elements, geodetic, conforming: As for `Trajectories.save`.
        catalog, start, method, forces, frame, threads, progress, history: As for `propagate`.
        covariance, uncertainty: As for `propagate`, but not on a grid.

    Returns:
        What became of each object.

    Example:
        >>> print(fp.propagate_to("out.npz", cat, np.arange(0, 86400, 60)).summary())
    """
    extras = write_options(elements, geodetic, conforming)
    is_zarr = dispatch.format_for(path, extras) == ".zarr"
    if checks.flag(resume, "resume") and not is_zarr:
        raise InputError(f"{path} cannot be resumed; only a run to a .zarr store can.")
    columns = with_histories(columns_of(catalog), history)
    if conforming and frame is None and columns.frame in TEME_FRAMES:
        frame = "gcrf"
    options = RunOptions.of(
        columns, start, method, forces, frame, dask_cluster.threads_on(client, threads)
    )
    if conforming and options.frame in TEME_FRAMES:
        raise InputError(
            f"the frame is {frame}, but a conforming OEM cannot be in TEME. Choose gcrf, eme2000 "
            "or itrf, or leave the frame out."
        )
    if isinstance(times, LobattoGrid) and checks.flag(covariance, "covariance"):
        raise InputError(
            "covariances are not given on a Lobatto grid. Give --step, or an array of times."
        )
    options = with_covariance_options(columns, options, covariance, uncertainty)
    if isinstance(times, LobattoGrid):
        segment_counts(columns, options, times)
        partition = Partition(grid_trajectories, columns, options, times)
    else:
        options, times_s = checked_times(columns, options, times)
        partition = Partition(trajectories, columns, options, times_s)

    layout = partition.layout()
    checks.require_memory(
        4.0 * np.diff(layout.offsets).max(initial=0) * layout.row_bytes,
        "Writing the states of even one object",
        "Ask for fewer times, or split the span over several runs.",
    )
    with WorkerPool(options.threads, progress, len(columns)) as pool:
        if is_zarr:
            stream_to_zarr(atomic.target_of(path), partition, layout, pool, client, resume)
        else:
            with contextlib.closing(partition.blocks(layout, pool, client)) as blocks:
                dispatch.write(path, layout, blocks, extras)
    return layout.report
