"""A run that fills a Zarr store part by part, and that can be taken up again.

Besides the arrays, the draft of the store holds a journal: what is being computed, and a file for
each part that is complete.
"""

import hashlib
import importlib.metadata
import json
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fastprop._base.errors import InputError
from fastprop._io.write import atomic, states_zarr
from fastprop._io.write.layout import Layout
from fastprop._parallel.threads import WorkerPool
from fastprop._trajectories.partition import Partition, enter, outcome_of, rows_per_part
from fastprop.kernels.schedule import Outcome

_JOURNAL, _RUN = "journal", "journal/run.json"
_JOURNAL_VERSION = 1


def stream_to_zarr(
    target: Path, partition: Partition, layout: Layout, pool: WorkerPool, client: Any, resume: bool
) -> None:
    """Write the store, and fill in the layout's report."""
    states_zarr.check_target(target)
    wanted = rows_per_part(layout, shared=True)
    chunk = states_zarr.chunk_rows(layout, wanted)
    step, total = -(-wanted // chunk) * chunk, layout.shape[0]
    parts = [slice(low, min(low + step, total)) for low in range(0, total, step)]
    run = _description(partition, layout, [_JOURNAL_VERSION, chunk, step])

    earlier = _interrupted(target, run) if resume else None
    if resume and earlier is None and _take_finished(target, run, layout):
        return
    with atomic.draft_for(target, keep=_has_parts) as draft:
        try:
            if earlier:
                atomic.rename(earlier, draft)  # out of reach of the workers of the earlier run
                parts = [rows for rows in parts if not _take_part(draft, rows, layout, pool)]
            atomic.require_disk(target, sum(r.stop - r.start for r in parts) * layout.row_bytes)
            if not earlier:
                states_zarr.begin(draft, layout, chunk)
                (draft / _JOURNAL).mkdir()
                (draft / _RUN).write_text(json.dumps(run))
            _fill(draft, parts, partition, layout, pool, client)
            states_zarr.finish(draft, layout, {"run": json.dumps(run)})
            _require_draft(draft)
            atomic.replace_folder(draft, target)
        except BaseException as error:
            if _has_parts(draft):
                error.add_note(
                    f"The parts done are in {draft.name}; --resume or resume=True goes on."
                )
            raise
    atomic.remove(target / _JOURNAL)


def _fill(
    draft: Path,
    parts: list[slice],
    partition: Partition,
    layout: Layout,
    pool: WorkerPool,
    client: Any,
) -> None:
    """On a grid, parts end with chunks, not with objects: one at a seam is computed for both."""
    tasks = []
    for rows in parts:
        objects = layout.objects_in(rows)
        tasks.append((objects, partial(_put, draft, rows, layout.rows_of(objects).start)))
    for rows, outcome in zip(parts, partition.map(client, pool, tasks), strict=True):
        enter(layout.report, layout.objects_in(rows), outcome)
        np.savez(_entry(draft, rows), *outcome)


def _put(draft: Path, rows: slice, first_row: int, result: Any) -> Outcome:
    """Write some rows from a result that begins at `first_row`. This runs on the worker."""
    _require_draft(draft)
    own = slice(rows.start - first_row, rows.stop - first_row)
    names = ["states", "times_s"] if result.times_s.ndim > 1 else ["states"]
    if getattr(result, "covariance", None) is not None:
        names.append("covariance")
    states_zarr.put_rows(draft, rows, {name: getattr(result, name)[own] for name in names})
    return outcome_of(result)


def _require_draft(draft: Path) -> None:
    """Zarr would make a missing folder anew, and rows would be lost without a word."""
    if not (draft / _RUN).is_file():
        raise InputError(
            f"{draft} is not there. Workers need a disk that they all mount at the same path, and "
            "no other run may take over the store."
        )


def _entry(draft: Path, rows: slice) -> Path:
    return draft / _JOURNAL / f"{rows.start}.npz"


def _has_parts(draft: Path) -> bool:
    return any((draft / _JOURNAL).glob("*.npz"))


def _take_part(draft: Path, rows: slice, layout: Layout, pool: WorkerPool) -> bool:
    """Enter a part that an earlier run completed. An entry that a kill cut short does not count."""
    objects = layout.objects_in(rows)
    try:
        with _entry(draft, rows).open("rb") as file, np.load(file) as entry:
            enter(layout.report, objects, Outcome(*entry.values()))
    except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
        return False
    pool.advance(objects.stop - objects.start)
    return True


def _description(partition: Partition, layout: Layout, parts: list[int]) -> dict[str, Any]:
    """All that the store's content depends on, under the names that a refusal uses."""
    try:
        version = importlib.metadata.version("fastprop")
    except importlib.metadata.PackageNotFoundError:
        version = None
    columns, model = partition.columns.by_name(), partition.options.uncertainty
    uncertainties = columns.pop("covariances"), columns.pop("drag_uncertainty")
    del columns["bookkeeping"]  # no state depends on it
    if not partition.columns.has_forecast.any():
        del columns["forecasts"]
    described = {
        "catalog": _digest(*columns.values()),
        "start": partition.options.start if partition.options.instants is None else "the epochs",
        "times": layout.grid or _digest(layout.times_s),
        **layout.report.settings,
        "frame": layout.report.frame,
        "version of fastprop": version,
        "division into parts": parts,
    }
    if model is not None:
        described["covariance"] = _digest(*uncertainties, model.coefficients)
    return json.loads(json.dumps(described))


def _digest(*arrays: Any) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array.dtype == object:
            digest.update(repr(array.tolist()).encode())
            continue
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.hexdigest()


def _interrupted(target: Path, run: dict[str, Any]) -> Path | None:
    """The draft of this same run that got furthest. If there are only others, that is an error."""
    runs = {}
    for draft in atomic.drafts_of(target):
        try:
            runs[draft] = dict(json.loads((draft / _RUN).read_text()))
        except (OSError, ValueError, TypeError):  # killed before it began
            continue
    if same := [draft for draft in runs if runs[draft] == run]:
        return max(same, key=lambda draft: len(list((draft / _JOURNAL).iterdir())))
    if runs:
        draft = next(iter(runs))
        raise _refusal(draft, runs[draft], run)
    return None


def _take_finished(target: Path, run: dict[str, Any], layout: Layout) -> bool:
    """Enter the outcome from a store that this same run has finished. Another is an error."""
    if not target.exists() or not any(target.iterdir()):
        return False
    try:
        store = states_zarr.open_store(target)
        other = dict(json.loads(store.attrs["run"]))
        outcome = Outcome(*(store[name][:] for name in ("status", "end_s", "force_calls")))
    except (OSError, KeyError, ValueError, TypeError):
        raise InputError(
            f"{target} cannot be resumed: it holds no record of a run. To replace it, leave out "
            "--resume or resume=True."
        ) from None
    if other != run:
        raise _refusal(target, other, run)
    enter(layout.report, slice(None), outcome)
    return True


def _refusal(place: Path, other: dict[str, Any], run: dict[str, Any]) -> InputError:
    differing = [key for key in run | other if run.get(key) != other.get(key)]
    if len(differing) > 1:  # the division follows from the rest
        differing = [key for key in differing if key != "division into parts"]
    return InputError(
        f"{place} cannot be resumed: that run differs in its {' and '.join(differing)}. Repeat its "
        "input and settings, or start afresh without --resume or resume=True."
    )
