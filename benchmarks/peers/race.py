"""What the workloads share: their input, the timing, and the rows that they report."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import fastprop as fp

DAY_S = 86400.0
SPAN_S = 14 * DAY_S

Name = TypeVar("Name")


class Row(NamedTuple):
    """One line of the table. `ratio` is above 1 where fastprop is faster."""

    task: str
    fastprop: str
    against: str
    ratio: float
    check: str = ""


class Lap(NamedTuple):
    """A contender's best time, and what its last run returned."""

    seconds: float
    result: Any


@dataclass(frozen=True)
class Bench:
    """The input of every workload."""

    catalog: fp.Catalog
    start: np.datetime64
    threads: int  # for the workloads that are not defined on one
    rounds: int
    scale: float  # of the numbers of objects
    write: bool  # whether charts go into the docs
    file: Path | None = None  # of the catalog
    against: str | None = None  # a commit that runs the whole jobs too
    weather: Path | None = None  # for the whole jobs with MSIS
    stations: Path | None = None  # for the passes

    def sample(self, catalog: fp.Catalog, n: int) -> fp.Catalog:
        """About `n` objects, times the scale, drawn with a fixed seed."""
        rows = np.random.default_rng(0).permutation(len(catalog))
        return catalog[np.sort(rows[: math.ceil(n * self.scale)])]

    def orbits(self, n: int) -> fp.Catalog:
        """A sample with perigees over 300 km, as states at the start in inertial axes."""
        some = self.sample(self.catalog[self.catalog.perigee_km > 300], n)
        first = fp.propagate(some, [0.0], start=self.start, method="auto", frame="inertial")
        flying = first.status == fp.Status.OK
        return fp.Catalog.from_states(
            first.states[flying, 0],
            self.start,
            ballistic_m2_kg=some.ballistic_m2_kg[flying],
            ids=some.ids[flying],
        )

    def race(self, contenders: Mapping[Name, Callable[[], Any]]) -> dict[Name, Lap]:
        """Run the contenders in turn, round after round, and keep each one's best time.

        Taking turns exposes all to the same drift in the machine's speed. There are two rounds at
        least, so that the one which compiles is never the best.
        """
        laps = dict.fromkeys(contenders, Lap(math.inf, None))
        for _ in range(max(self.rounds, 2)):
            for name, run in contenders.items():
                best, laps[name] = laps[name].seconds, Lap(math.inf, None)  # frees the last result
                seconds, result = timed(run)
                laps[name] = Lap(min(best, seconds), result)
        return laps


def timed(run: Callable[[], Any]) -> Lap:
    began = time.perf_counter()
    result = run()
    return Lap(time.perf_counter() - began, result)


def fastest(laps: Mapping[Name, Lap]) -> Name:
    return min(laps, key=lambda name: laps[name].seconds)


def seconds_at(error: float, curve: Iterable[tuple[float, float]]) -> float:
    """A peer's time at `error`, from the (seconds, error) of each of its settings.

    Cost goes as a power of the error, so the line between two settings is straight in log-log.
    Beyond the settings that were run, the time is not known: NaN.
    """
    seconds, errors = np.log(sorted(curve, key=lambda point: point[1])).T
    return float(np.exp(np.interp(np.log(error), errors, seconds, left=np.nan, right=np.nan)))


def states_of(orbits: fp.Catalog) -> np.ndarray:
    """The (n, 6) states of a catalog from `Bench.orbits`."""
    return fp.propagate(orbits, [0.0], method="kepler").states[:, 0]


def streamed_nodes(orbits: fp.Catalog, grid: fp.LobattoGrid) -> int:
    return sum(block.times_s.size for block in fp.iter_grid(orbits, grid, forces="j2", threads=1))


def metres(states: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The distances between two arrays of states in km."""
    return 1000 * np.linalg.norm(states[..., :3] - expected[..., :3], axis=-1)


def spread(errors_m: np.ndarray) -> str:
    """The median and the worst."""
    return f"{figure(np.nanmedian(errors_m))} / {figure(np.nanmax(errors_m))} m"


def duration(seconds: float) -> str:
    unit, factor = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{figure(seconds * factor, 3)} {unit}"


def rate(per_second: float) -> str:
    return f"{figure(per_second / 1e6, 3)} million/s"


def figure(value: float, digits: int = 2) -> str:
    """A number to so many significant digits, with an exponent only if it is tiny."""
    return f"{float(f'{value:.{digits}g}'):,g}"
