"""accuracy_study: how the integrators' errors grow, and what accuracy costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._catalog.catalog import Catalog, columns_of
from fastprop._catalog.examples import example_catalog
from fastprop._estimation.fit import fit
from fastprop._forces.model import Forces
from fastprop._parallel.threads import Progress, WorkerPool
from fastprop._propagators.integrators import RK4, RK45, GaussJackson, Integrator
from fastprop._study.result import AccuracyStudy
from fastprop._study.trials import FIT_FAILED, Trial
from fastprop._trajectories.grid import propagate_grid
from fastprop._trajectories.lobatto import GridTrajectories, LobattoGrid
from fastprop._trajectories.propagate import propagate

_MOST_OBJECTS = 12
_DEFAULTS: tuple[Integrator, ...] = (GaussJackson(), RK45(), RK4())
_GAUSS_JACKSON_STEPS = {50, 60, 72, 120, 170, 240, GaussJackson.steps_per_orbit}
_RK45_TOLERANCES = {1e-9, 1e-10, 1e-11, 1e-12, 1e-14, 1e-15, RK45.rtol}
_RK4_STEPS = {75, 150, 300, 1200, 2400, 4800, RK4.steps_per_orbit}
_SETTINGS: tuple[Integrator, ...] = (
    *(GaussJackson(steps) for steps in sorted(_GAUSS_JACKSON_STEPS)),
    *(RK45(rtol) for rtol in sorted(_RK45_TOLERANCES, reverse=True)),
    *(RK4(steps_per_orbit=steps) for steps in sorted(_RK4_STEPS)),
)
_TIGHT = GaussJackson(8 * GaussJackson().steps_per_orbit)
_SEGMENTS_PER_ORBIT = (4, 8, 16, 32)
_NODES = (32, 8, 6)  # the default, and few enough for the length of a segment to show
_ADDED_FORCES: dict[str, dict[str, Any]] = {  # together they make "full"
    "two-body": {},
    "+ J2": {"degree": 2},
    "+ drag": {"drag": True},
    "+ 20x20 field": {"degree": 20},
    "+ Moon": {"moon": True},
    "+ Sun": {"sun": True},
    "+ radiation": {"srp": True},
    "+ turning air": {"rotating_atmosphere": True},
}


def accuracy_study(
    catalog: Catalog | None = None,
    duration_s: time.Duration = 14 * time.DAY_S,
    *,
    start: time.Instant | None = None,
    progress: Progress = False,
) -> AccuracyStudy:
    """Measure each integrator's error and cost, at the nodes of each object's Lobatto grid.

    Runs are timed, so they go one at a time on one thread.

    Args:
        catalog: From 1 to 12 objects. By default the five example satellites.
        duration_s: The span: seconds, a timedelta, or text such as "14d".
        start, progress: As for `propagate`.

    Returns:
        An AccuracyStudy: errors in km, and costs in force calls, nodes and seconds.

    Example:
        >>> study = fp.accuracy_study(duration_s="6h")
        >>> text = study.table()
    """
    catalog = example_catalog() if catalog is None else catalog
    if not 0 < len(columns_of(catalog)) <= _MOST_OBJECTS:
        raise InputError(
            f"the catalog has {len(catalog):,} objects, and the study draws a panel for each of 1 "
            f"to {_MOST_OBJECTS}. Choose them with catalog.select(ids=[...]), or with --id."
        )
    grid = LobattoGrid(time.duration_s(duration_s, "duration_s"))
    trials: list[Trial] = []
    experiments = (_two_body, _perturbed, _segments, _forces)
    with WorkerPool(1, progress, len(catalog) * len(experiments), "Measuring") as pool:
        initial = propagate(catalog, [0.0], start=start)
        for row in range(len(catalog)):
            # Given outright, so that a fitted start gets the same grid and an unbound one has any.
            own = replace(grid, period_s=np.nan_to_num(catalog.period_s[row], nan=time.DAY_S))
            subject = _Subject(row, catalog[[row]], own, initial.start if start is None else start)
            for experiment in experiments:
                trials += experiment(subject)
                pool.advance(1)
    return AccuracyStudy(catalog, grid.duration_s, initial.start, trials)


_TimedRun = tuple[GridTrajectories, float]  # a result, and the seconds that it took


@dataclass(frozen=True)
class _Subject:
    """One object of the study, on its grid."""

    row: int
    alone: Catalog
    grid: LobattoGrid
    start: Any

    def propagate(self, grid: LobattoGrid | None = None, **options: Any) -> GridTrajectories:
        shared: dict[str, Any] = {"start": self.start, "frame": "inertial", "threads": 1}
        return propagate_grid(self.alone, grid or self.grid, **shared, **options)

    def timed(self, **options: Any) -> _TimedRun:
        """A run and its time, after a short one that does any compiling."""
        self.propagate(**options | {"grid": replace(self.grid, duration_s=1.0)})
        began = perf_counter()
        result = self.propagate(**options)
        return result, perf_counter() - began

    def trial(
        self, experiment: str, setting: str, timed: _TimedRun, expected: GridTrajectories
    ) -> Trial:
        run, seconds = timed
        error_km = np.linalg.norm(run.states[..., :3] - expected.states[..., :3], axis=-1)
        times_s = expected.times_s
        return Trial.of(experiment, self.row, setting, run, seconds, expected, times_s, error_km)


def _two_body(subject: _Subject) -> Iterator[Trial]:
    exact = subject.propagate(method="kepler")
    for method in _DEFAULTS:
        run = subject.timed(method=method, forces="two-body")
        yield subject.trial("kepler", _setting(method), run, exact)


def _perturbed(subject: _Subject) -> Iterator[Trial]:
    expected = {"integration": subject.propagate(method=_TIGHT)}
    if subject.alone.is_element_set[0]:
        expected["sgp4"] = subject.propagate(method="sgp4")
    for method in _DEFAULTS:
        run = subject.timed(method=method)
        for experiment, states in expected.items():
            yield subject.trial(experiment, _setting(method), run, states)
    for method in _SETTINGS:
        run = subject.timed(method=method)
        yield subject.trial("cost", _setting(method), run, expected["integration"]).without_curve()


def _segments(subject: _Subject) -> Iterator[Trial]:
    """The polynomial through each segment's nodes, against the integrator halfway between them."""
    for nodes in _NODES:
        for segments_per_orbit in _SEGMENTS_PER_ORBIT:
            grid = replace(subject.grid, segments_per_orbit=segments_per_orbit, nodes=nodes)
            run, seconds = subject.timed(grid=grid)
            # Its even nodes are the grid's own, and its odd ones are where a polynomial is worst.
            finer = subject.propagate(replace(grid, nodes=2 * nodes - 1))
            between = _to_halfway(nodes) @ run.states[..., :3]
            error_km = np.linalg.norm(between - finer.states[:, 1::2, :3], axis=-1)
            setting = f"segments_per_orbit={segments_per_orbit} nodes={nodes}"
            halfway_s = finer.times_s[:, 1::2]
            trial = Trial.of(
                "segments", subject.row, setting, run, seconds, finer, halfway_s, error_km
            )
            yield trial.without_curve()


def _forces(subject: _Subject) -> Iterator[Trial]:
    if not subject.alone.is_element_set[0]:
        return
    sgp4 = subject.propagate(method="sgp4")
    forces = Forces.named("two-body")
    for setting, changes in _ADDED_FORCES.items():
        forces = replace(forces, **changes)
        yield subject.trial("forces", setting, subject.timed(forces=forces), sgp4)
    for name in ("full", "j2+drag"):
        fitted = fit(subject.alone, subject.grid.duration_s, start=subject.start, forces=name)
        setting = f"{name}, {'fitted' if fitted.fit_converged[0] else FIT_FAILED}"
        run = replace(subject, alone=fitted).timed(forces=name)
        yield subject.trial("forces", setting, run, sgp4)


def _to_halfway(nodes: int) -> Floats:
    """The matrix from a polynomial's values at Lobatto nodes to those at the angles between."""
    powers = chebyshev.chebvander(chebyshev.chebpts2(2 * nodes - 1), nodes - 1)
    return powers[1::2] @ np.linalg.inv(powers[::2])


def _setting(method: Integrator) -> str:
    return " ".join(f"{name}={value:g}" for name, value in vars(method).items() if value)
