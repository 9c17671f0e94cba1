"""Whole jobs, alone or against a commit that is unpacked from the repository's history."""

import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import jobs
from .race import Bench, Lap, Row, duration, metres, spread, timed

_ROOT = Path(__file__).parents[2]
# Jobs that run only when they are named, each with its task.
NAMED_JOBS = {
    "ends_drag": "perigees over 300 km, j2+drag, 14 days, end states, one thread",
    "ends_j2": "perigees over 300 km, j2, 14 days, end states, one thread",
    "ends_msis": 'perigees over 300 km, `"full"` with MSIS, 7 days, end states, {} threads',
    "ends_msis4": 'perigees over 300 km, `"full"` at 4 × 4 with MSIS, 7 days, {} threads',
    "all_msis": 'all against all, `"full"` with MSIS, 12 hours, 5 km, {} threads',
    "all_sgp4": "all against all, SGP4, a day, 5 km, {} threads",
    "station": "the ISS against the catalog, 7 days, 10 km, {} threads",
    "sentinel": "one primary at 790 km against the catalog, 7 days, 10 km, {} threads",
    "nodes": "`iter_grid`, a quarter of the perigees over 300 km, j2, 14 days, one thread",
    "to_npz": "`fastprop propagate`, the catalog, 14 days hourly to `.npz`",
}


@functools.cache
def unpacked(commit: str) -> tempfile.TemporaryDirectory[str]:
    """A folder that holds the package as it was at `commit`."""
    archive = subprocess.check_output(["git", "archive", "--", commit, "fastprop"], cwd=_ROOT)
    folder = tempfile.TemporaryDirectory()
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def _sides(bench: Bench) -> list[dict[str, str]]:
    """The environment of this code, and then that of the commit to compare with, if any."""
    paths = [_ROOT, unpacked(bench.against).name] if bench.against else [_ROOT]
    # An installed package has its bytecode, so neither side is to compile that at every start.
    return [os.environ | {"PYTHONPATH": str(path), "PYTHONDONTWRITEBYTECODE": ""} for path in paths]


@contextlib.contextmanager
def _worker(bench: Bench, environment: dict[str, str]) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-P", jobs.__file__, str(bench.file or "")]
    command += [str(bench.start), str(bench.threads), str(bench.scale), str(bench.weather or "")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True) as worker:
        yield worker


def _ask(worker: subprocess.Popen[str], job: str) -> list:
    print(job, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _race(bench: Bench, *names: str) -> Iterator[list[Lap]]:
    """For each job, the best lap of each side."""
    with contextlib.ExitStack() as running:
        workers = [running.enter_context(_worker(bench, side)) for side in _sides(bench)]
        for worker in workers:
            _ask(worker, "warm")  # so that none is still starting
        for name in names:
            rounds = [
                [Lap(*_ask(w, name)[:2]) for w in workers] for _ in range(max(bench.rounds, 2))
            ]
            yield [min(laps, key=lambda lap: lap.seconds) for laps in zip(*rounds, strict=True)]


def _row(bench: Bench, task: str, seconds: list[float], check: str = "") -> Row:
    if not bench.against:
        return Row(task, duration(seconds[0]), "", np.nan, check)
    ours, theirs = seconds
    return Row(task, duration(ours), f"{bench.against}: {duration(theirs)}", theirs / ours, check)


def primaries(bench: Bench) -> list[Row]:
    tasks = {
        "station": "the ISS against the catalog, 7 days, 10 km",
        "sentinel": "one primary at 790 km, 7 days, 10 km",
        "hundred": "100 primaries near 550 km, a day, 10 km",
        "constellation": "7,000 primaries near 550 km, a day, 5 km",
    }
    return [
        _row(bench, f"{task}, {bench.threads} threads", _seconds(laps), _events(laps))
        for task, laps in zip(tasks.values(), _race(bench, *tasks), strict=True)
    ]


def _seconds(laps: list[Lap]) -> list[float]:
    return [lap.seconds for lap in laps]


def _events(laps: list[Lap]) -> str:
    if len(laps) == 1:
        return f"{len(laps[0].result[0]):,} events"
    ours, theirs = (np.array(sorted(zip(*lap.result, strict=True))) for lap in laps)
    if ours.shape != theirs.shape or not ours.size or (ours[:, :2] != theirs[:, :2]).any():
        return f"{len(ours):,} events, against {len(theirs):,}"
    return f"the same {len(ours):,} events; misses {spread(1e3 * abs(ours - theirs)[:, 3])} apart"


def catalog_full(bench: Bench) -> list[Row]:
    (laps,) = _race(bench, "full")
    ours, *theirs = (np.array(lap.result) for lap in laps)
    task = f'`"full"`, {len(ours):,} objects, 14 days, end states, {bench.threads} threads'
    check = f"{spread(metres(ours, *theirs))} apart, with those that decay" if theirs else ""
    return [_row(bench, task, _seconds(laps), check)]


def warm(bench: Bench) -> list[Row]:
    (laps,) = _race(bench, "warm")
    task = "a warm call for one low object and a day, j2+drag"
    return [_row(bench, task, [lap.seconds / jobs.WARM_CALLS for lap in laps])]


def fortnight(bench: Bench) -> list[Row]:
    runs = []
    for side in _sides(bench):  # once each, in a fresh process, so that the peak is this job's
        with _worker(bench, side) as worker:
            runs.append(_ask(worker, "fortnight"))
    task = f"all against all, 5 km, 14 days, {bench.threads} threads"
    checks = (f"{events:,} events; {peak_mb:,.0f} MB at most" for _, events, peak_mb in runs)
    rows = [_row(bench, task, [run[0] for run in runs], ", against ".join(checks))]
    with _worker(bench, _sides(bench)[0]) as worker:
        seconds, events, peak_mb = _ask(worker, "forecast_fortnight")
    check = (
        f"{seconds / runs[0][0]:.2f} times as long; {events:,} events; {peak_mb:,.0f} MB at most"
    )
    task = "the same with the forecast before it, and with probabilities"
    return [*rows, Row(task, duration(seconds), "", np.nan, check)]


def lifetimes(bench: Bench) -> list[Row]:
    with _worker(bench, _sides(bench)[0]) as worker:
        names = ("months_mean", "months_integrated", "lifetime")
        rounds = [[_ask(worker, name) for name in names] for _ in range(max(bench.rounds, 2))]
        mean, integrated, one = np.min([[run[0] for run in runs] for runs in rounds], axis=0)
    with _worker(bench, _sides(bench)[0]) as worker:
        seconds, falling, peak_mb = _ask(worker, "lifetimes")
    threads = f"{bench.threads} threads"
    return [
        Row(
            f"mean elements, {rounds[0][0][1]:,} objects, 180 days, 4 × 4 with MSIS, {threads}",
            duration(mean),
            f"fastprop's Gauss-Jackson: {duration(integrated)}",
            integrated / mean,
            "",
        ),
        Row(
            "`lifetime` of one object at 790 km, 25 years, a warm call",
            duration(one),
            "",
            np.nan,
            "",
        ),
        Row(
            f"`lifetime` of the catalog, 25 years, {threads}",
            duration(seconds),
            "",
            np.nan,
            f"{falling:,} re-enter; {peak_mb:,.0f} MB at most",
        ),
    ]


def _command_s(arguments: list[str], environment: dict[str, str], cold: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fastprop", "propagate", *arguments]
        command += ["--duration", "14d", "--step", "1h", "--out", "out.npz"]
        environment = environment | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        run = functools.partial(subprocess.run, cwd=folder, capture_output=True, check=True)
        return timed(lambda: run(command, env=environment)).seconds


def _command_row(bench: Bench, task: str, arguments: list[str], cold: bool) -> Row:
    rounds = [
        [_command_s(arguments, side, cold) for side in _sides(bench)]
        for _ in range(bench.rounds + (not cold))
    ]
    return _row(bench, task, np.min(rounds, axis=0).tolist())


def command(bench: Bench) -> list[Row]:
    task = NAMED_JOBS["to_npz"].replace(
        "the catalog", "the README's 10,000 objects, with nothing compiled"
    )
    return [named_job(bench, "to_npz"), _command_row(bench, task, ["--synthetic", "10000"], True)]


def named_job(bench: Bench, name: str) -> Row:
    task = NAMED_JOBS[name].format(bench.threads)
    if name == "to_npz":
        source = [str(bench.file.resolve())] if bench.file else ["--synthetic", "27000"]
        return _command_row(bench, task, [*source, "--start", str(bench.start)], False)
    (laps,) = _race(bench, name)
    if name == "nodes":
        check = ", against ".join(f"{lap.result:,} nodes" for lap in laps)
    elif name.startswith("ends"):
        ours, *theirs = (np.array(lap.result) for lap in laps)
        check = "; ".join(
            [f"{len(ours):,} objects", *(f"{spread(metres(ours, own))} apart" for own in theirs)]
        )
    else:
        check = _events(laps)
    return _row(bench, task, _seconds(laps), check)
