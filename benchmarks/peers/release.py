"""Whole jobs against release 0.1, which is unpacked from the repository's history."""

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

_RELEASE = "01af39c"
_ROOT = Path(__file__).parents[2]


@functools.cache
def _unpacked() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", _RELEASE, "fastprop"], cwd=_ROOT)
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def _sides() -> list[dict[str, str]]:
    """The environments of this code and of the release."""
    return [os.environ | {"PYTHONPATH": str(path)} for path in (_ROOT, _unpacked().name)]


@contextlib.contextmanager
def _worker(bench: Bench, environment: dict[str, str]) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-P", jobs.__file__, str(bench.file or "")]
    command += [str(bench.start), str(bench.threads)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True) as worker:
        yield worker


def _ask(worker: subprocess.Popen[str], job: str) -> list:
    print(job, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _race(bench: Bench, *names: str) -> Iterator[list[Lap]]:
    """For each job, this code's best lap and the release's."""
    with contextlib.ExitStack() as running:
        workers = [running.enter_context(_worker(bench, side)) for side in _sides()]
        for worker in workers:
            _ask(worker, "warm")  # so that none is still starting
        for name in names:
            rounds = [[Lap(*_ask(w, name)[:2]) for w in workers] for _ in range(bench.rounds)]
            yield [min(laps, key=lambda lap: lap.seconds) for laps in zip(*rounds, strict=True)]


def _row(task: str, ours: float, theirs: float, check: str = "") -> Row:
    return Row(task, duration(ours), f"release 0.1: {duration(theirs)}", theirs / ours, check)


def primaries(bench: Bench) -> list[Row]:
    tasks = {
        "station": "the ISS against the catalog, 7 days, 10 km",
        "hundred": "100 primaries near 550 km, a day, 10 km",
        "constellation": "7,000 primaries near 550 km, a day, 5 km",
    }
    return [
        _row(f"{task}, {bench.threads} threads", new.seconds, old.seconds, _same(new, old))
        for task, (new, old) in zip(tasks.values(), _race(bench, *tasks), strict=True)
    ]


def _same(*laps: Lap) -> str:
    ours, theirs = (np.array(sorted(zip(*lap.result, strict=True))) for lap in laps)
    if ours.shape != theirs.shape or not ours.size or (ours[:, :2] != theirs[:, :2]).any():
        return f"{len(ours):,} events, against {len(theirs):,}"
    return f"the same {len(ours):,} events; misses {spread(1e3 * abs(ours - theirs)[:, 3])} apart"


def catalog_full(bench: Bench) -> list[Row]:
    ((new, old),) = _race(bench, "full")
    task = f'`"full"`, {len(new.result):,} objects, 14 days, end states, {bench.threads} threads'
    apart = spread(metres(np.array(new.result), np.array(old.result)))
    return [_row(task, new.seconds, old.seconds, f"{apart} apart, with those that decay")]


def warm(bench: Bench) -> list[Row]:
    (laps,) = _race(bench, "warm")
    task = "a warm call for one low object and a day, j2+drag"
    return [_row(task, *(lap.seconds / jobs.WARM_CALLS for lap in laps))]


def fortnight(bench: Bench) -> list[Row]:
    with _worker(bench, _sides()[0]) as worker:
        seconds, events, peak_mb = _ask(worker, "fortnight")
    task = f"all against all, 5 km, 14 days, {bench.threads} threads"
    return [
        Row(task, duration(seconds), "", np.nan, f"{events:,} events; {peak_mb:,.0f} MB at most")
    ]


def _command_s(arguments: list[str], environment: dict[str, str], cold: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fastprop", "propagate", *arguments]
        command += ["--duration", "14d", "--step", "1h", "--out", "out.npz"]
        environment = environment | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        run = functools.partial(subprocess.run, cwd=folder, capture_output=True, check=True)
        return timed(lambda: run(command, env=environment)).seconds


def command(bench: Bench) -> list[Row]:
    source = [str(bench.file.resolve())] if bench.file else ["--synthetic", "27000"]
    rows = []
    for task, arguments, cold in (
        ("the catalog", [*source, "--start", str(bench.start)], False),
        ("the README's 10,000 objects, with nothing compiled", ["--synthetic", "10000"], True),
    ):
        rounds = [
            [_command_s(arguments, side, cold) for side in _sides()]
            for _ in range(bench.rounds + (not cold))
        ]
        task = f"`fastprop propagate`, {task}, 14 days hourly to `.npz`"
        rows.append(_row(task, *np.min(rounds, axis=0)))
    return rows
