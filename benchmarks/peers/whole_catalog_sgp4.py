"""A whole catalog by SGP4, in TEME with velocities, against astroz and python-sgp4."""

from functools import partial

import numpy as np
from sgp4.api import SatrecArray, jday

import fastprop as fp

from .element_sets import satrecs
from .race import Bench, Row, metres, rate, spread
from .with_astroz import Fleet

_TIMES_S = 3600.0 * np.arange(14 * 24 + 1)


def sgp4(bench: Bench) -> list[Row]:
    sets = bench.catalog[bench.catalog.is_element_set]
    many = bench.sample(sets, len(sets))
    few = many[::16]

    fleet, package = Fleet(many, bench.start, bench.threads), SatrecArray(satrecs(few))
    day, fraction = jday(*bench.start.astype("datetime64[s]").item().timetuple()[:6])
    dates = np.full(len(_TIMES_S), day), fraction + _TIMES_S / 86400
    run = partial(fp.propagate, many, _TIMES_S, start=bench.start, method="sgp4")
    ours, theirs, plain = bench.race(
        {
            "fastprop": partial(run, threads=bench.threads),
            "astroz": partial(fleet.propagate, _TIMES_S),
            "python-sgp4": partial(package.sgp4, *dates),
        }
    ).values()

    expected = plain.result[1]
    by_astroz = theirs.result[0][:, np.argsort(fleet.rows)[::16]].swapaxes(0, 1)
    our_rate, their_rate = (len(many) * len(_TIMES_S) / lap.seconds for lap in (ours, theirs))
    plain_rate = len(few) * len(_TIMES_S) / plain.seconds
    task = f"{len(many):,} element sets with deep space, 14 days hourly, {bench.threads} threads"
    check = (
        f"from python-sgp4 {spread(metres(ours.result.states[::16], expected))}; "
        f"astroz {spread(metres(by_astroz, expected))}"
    )
    return [
        Row(task, rate(our_rate), f"astroz: {rate(their_rate)}", our_rate / their_rate, check),
        Row(
            "the same",
            rate(our_rate),
            f"python-sgp4, one thread: {rate(plain_rate)}",
            our_rate / plain_rate,
        ),
    ]
