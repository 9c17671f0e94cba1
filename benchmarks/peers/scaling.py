"""fastprop against itself: more threads, more objects, a longer span, and the smallest call."""

from functools import partial

import numpy as np

import fastprop as fp

from .arithmetic import multiply_adds
from .race import DAY_S, SPAN_S, Bench, Row, duration, figure, streamed_nodes


def threads(bench: Bench) -> list[Row]:
    orbits, rows = bench.orbits(4096), []
    for forces in ("j2", "j2+drag"):
        run = partial(fp.propagate, orbits, [SPAN_S], forces=forces)
        sides = {n: partial(run, threads=n) for n in (1, 2)}
        sides |= {-n: partial(multiply_adds, n) for n in (1, 2)}
        one, two, bare_one, bare_two = bench.race(sides).values()
        same = np.array_equal(one.result.states, two.result.states, equal_nan=True)
        rows.append(
            Row(
                f"{len(orbits):,} objects, 14 days, {forces}, two threads",
                duration(two.seconds),
                f"one thread: {duration(one.seconds)}",
                one.seconds / two.seconds,
                f"{'bit-identical' if same else 'THE RESULTS DIFFER'}; a bare loop of "
                f"multiply-adds gains {figure(bare_one.seconds / bare_two.seconds, 3)}×",
            )
        )
    return rows


def single(bench: Bench) -> list[Row]:
    low = bench.catalog[[np.argmin(abs(bench.catalog.apogee_km - 550))]]
    times = {"end state": [DAY_S], "a state a minute": np.linspace(0, DAY_S, 1441)}
    calls = {name: partial(fp.propagate, low, t, start=bench.start) for name, t in times.items()}
    races = [bench.race(calls) for _ in range(20)]
    best = {name: min(laps[name].seconds for laps in races) for name in calls}
    task = "one low object, one day, j2+drag, a warm call"
    return [Row(f"{task}, {name}", duration(best[name]), "", np.nan) for name in calls]


def scaling(bench: Bench) -> list[Row]:
    def end_states(orbits: fp.Catalog, span_s: float) -> fp.Trajectories:
        return fp.propagate(orbits, [span_s], threads=1)

    def grid(orbits: fp.Catalog, span_s: float) -> int:
        return streamed_nodes(orbits, fp.LobattoGrid(span_s))

    rows = []
    for task, run, n in (("end states", end_states, 20_000), ("iter_grid", grid, 10_000)):
        many = bench.orbits(n)
        few = many[::10]
        base, *larger = bench.race(
            {
                "base": partial(run, few, SPAN_S / 10),
                "objects": partial(run, many, SPAN_S / 10),
                "span": partial(run, few, SPAN_S),
            }
        ).values()
        rows += [
            Row(
                f"{task}, one thread, ten times the {what}",
                duration(lap.seconds),
                f"{len(few):,} objects, 1.4 days: {duration(base.seconds)}",
                np.nan,
                f"{figure(lap.seconds / base.seconds, 3)} times as long",
            )
            for what, lap in zip(("objects", "span"), larger, strict=True)
        ]
    return rows
