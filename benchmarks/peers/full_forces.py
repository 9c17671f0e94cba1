"""A 20 x 20 field with the Moon and the Sun, for 14 days on one thread, against satkit."""

from functools import partial

import numpy as np

import fastprop as fp

from . import with_satkit
from .race import SPAN_S, Bench, Row, duration, metres, spread, states_of, timed

_FORCES = fp.Forces(degree=20, drag=False, sun=True, moon=True)
_WANTED_M = 1.0  # satkit runs at the fastest of its settings that keeps to this
_SETTINGS = {
    **{f"RKV 9(8), tol {tol:g}": {"tol": tol} for tol in (1e-10, 1e-11, 1e-12, 1e-13)},
    **{f"Gauss-Jackson, {step:g} s": {"tol": 1e-12, "step_s": step} for step in (60, 45, 30)},
}


def full(bench: Bench) -> list[Row]:
    sample = bench.orbits(1024)
    states = states_of(sample)
    many = fp.Catalog.from_states(states, bench.start, "gcrf")
    # satkit would take minutes over them all. It gets a few from across the range of periods.
    count = int(np.ceil(6 * bench.scale))
    few = np.argsort(many.period_s)[(2 * np.arange(count) + 1) * len(many) // (2 * count)]
    satkit = partial(with_satkit.end_states, states[few], bench.start, SPAN_S, (20, 20), True)

    def fastprop(**options: object) -> np.ndarray:
        return fp.propagate(many, [SPAN_S], forces=_FORCES, **options).states[:, 0]

    exact = satkit(tol=1e-15)
    trials = {name: timed(partial(satkit, **setting)) for name, setting in _SETTINGS.items()}
    best = min(
        trials,
        key=lambda name: (
            max(metres(trials[name].result, exact).max(), _WANTED_M),
            trials[name].seconds,
        ),
    )
    ours, theirs = bench.race(
        {"fastprop": partial(fastprop, threads=1), "satkit": partial(satkit, **_SETTINGS[best])}
    ).values()

    converged = fastprop(method=fp.GaussJackson(2 * fp.GaussJackson().steps_per_orbit))
    our_s, their_s = ours.seconds / len(many), theirs.seconds / count
    return [
        Row(
            f"{len(many):,} objects, 14 days, 20 × 20 with the Moon and the Sun, one thread",
            f"{duration(our_s)} an object",
            f"satkit, {best}: {duration(their_s)}",
            their_s / our_s,
            f"errors {spread(metres(ours.result, converged))}; satkit "
            f"{spread(metres(theirs.result, exact))}; between the two models "
            f"{spread(metres(converged[few], exact))}",
        )
    ]


def msis(bench: Bench) -> list[Row]:
    """The full model in NRLMSISE-00, against itself in the static table and against satkit."""
    sample = bench.orbits(4096)
    states = states_of(sample)[sample.perigee_km > 400]
    many = fp.Catalog.from_states(states, bench.start, "gcrf", ballistic_m2_kg=0.02, srp_m2_kg=0.01)
    few = np.argsort(many.period_s)[(2 * np.arange(4) + 1) * len(many) // 8]
    air = fp.MSIS(fp.SpaceWeather.constant(f107=150, ap=4), version="00")
    run = partial(fp.propagate, many, [SPAN_S], threads=1)
    satkit = partial(with_satkit.end_states, states[few], bench.start, SPAN_S, (20, 20), True)
    ours, table, theirs = bench.race(
        {
            "msis": partial(run, forces=fp.Forces.named("full", density=air)),
            "table": partial(run, forces="full"),
            "satkit": partial(satkit, tol=1e-12, step_s=60, properties=(0.02, 0.01)),
        }
    ).values()
    our_s, table_s, their_s = (
        ours.seconds / len(many),
        table.seconds / len(many),
        theirs.seconds / 4,
    )
    task = f'{len(many):,} objects, 14 days, `"full"` in NRLMSISE-00, one thread'
    each = f"{duration(our_s)} an object"
    return [
        Row(task, each, f"satkit, Gauss-Jackson, 60 s: {duration(their_s)}", their_s / our_s),
        Row(
            "the same",
            each,
            f"fastprop in the static table: {duration(table_s)}",
            np.nan,
            f"{our_s / table_s:.2f} times as long",
        ),
    ]
