"""First orbits from a few fixes each: their own velocities, or the conic through three of them.

See Vallado, Fundamentals of Astrodynamics and Applications, section 7.5.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import Columns
from fastprop._catalog.elements import conics_of_states
from fastprop._determination.arc import Arc, Estimate
from fastprop._estimation.offsets import Guess, dot
from fastprop._forces.model import two_body_of
from fastprop._propagators.methods import KEPLER
from fastprop._trajectories.samples import states_of_samples

_PLACES = 16  # along the arc, at which orbits are tried
_NEAR_S = 1200.0  # fixes within it judge an orbit
_FEWEST_NEAR, _MOST_NEAR = 7, 33


def first_guesses(arc: Arc) -> Iterator[tuple[Estimate, slice]]:
    """The best orbit at each place, with the fixes near it. The likeliest come first."""
    places = np.unique(np.linspace(0, len(arc) - 1, _PLACES).astype(np.int64))
    windows = [_near(arc, place) for place in places]
    found = [_best_at(arc, *where) for where in zip(places, windows, strict=True)]
    misses_km = np.array([miss_km for miss_km, _ in found])
    # A fit grows best forwards, as burns are flown only that way.
    burns_before = np.searchsorted([burn.ignition for burn in arc.burns], arc.instants[places])
    for k in np.lexsort((misses_km, burns_before)):
        if np.isfinite(misses_km[k]):
            guess = Guess(found[k][1][None], arc.expected[:1].copy(), arc.expected[1:].copy())
            yield Estimate(int(arc.instants[places[k]]), guess), windows[k]


def _near(arc: Arc, place: int) -> slice:
    apart_s = abs(time.seconds_between(arc.instants[place], arc.instants))
    reach_s = max(_NEAR_S, np.sort(apart_s)[:_FEWEST_NEAR][-1])
    rows = np.flatnonzero(apart_s <= reach_s)
    return slice(int(rows[0]), int(rows[-1]) + 1)


def _best_at(arc: Arc, place: int, window: slice) -> tuple[float, Floats]:
    """The state at a fix whose Kepler orbit passes nearest to the fixes around it, and how near."""
    rows = np.unique(np.linspace(window.start, window.stop - 1, _MOST_NEAR).astype(np.int64))
    rows = rows[arc.instants[rows] != arc.instants[place]]
    times_s = time.seconds_between(arc.instants[place], arc.instants[rows])
    earth, r = arc.options.model.earth, arc.states[place, :3]
    with np.errstate(all="ignore"):
        velocities = _velocities(r, arc.states[rows, :3], times_s, earth.mu)
        velocities = np.vstack([arc.states[place, 3:], velocities])
        states = np.hstack([np.broadcast_to(r, velocities.shape), velocities])
        conics = conics_of_states(states, earth.mu)
        states = states[(conics.eccentricity < 1) & (conics.perigee_radius_km > earth.radius)]
    if not len(states) or not len(rows):
        return np.inf, arc.states[place]
    orbits = Columns.of(np.arange(len(states)), arc.instants[place], "inertial", states=states)
    forces = replace(two_body_of(arc.options.forces), reentry_altitude_km=0.0)
    kepler = replace(arc.options, method=KEPLER, forces=forces, frame="inertial")
    owners = np.repeat(np.arange(len(states)), len(rows))
    paths = states_of_samples(orbits, kepler, arc.pool, owners, np.tile(times_s, len(states)))
    apart = paths.reshape(len(states), len(rows), 6)[..., :3] - arc.states[rows, :3]
    misses_km = np.nan_to_num(np.median(np.sqrt(dot(apart, apart)), axis=1), nan=np.inf)
    return float(misses_km.min()), states[misses_km.argmin()]


def _velocities(r: Floats, others: Floats, times_s: Floats, mu: float) -> Floats:
    """At `r`, for pairs of other positions. Which way the object goes round is not known."""
    first, second = _pairs(len(others))
    a, b = others[first], others[second]
    gibbs = _gibbs(a, r, b, mu)
    series = _herrick_gibbs(a, r, b, times_s[first, None], times_s[second, None], mu)
    return np.vstack([gibbs, -gibbs, series])


def _pairs(count: int) -> tuple[Ints, Ints]:
    """Neighbours, and those further and further apart."""
    first, second = np.triu_indices(count, 1)
    wanted = np.isin(second - first, (1, 2, 4, 8, 16))
    return first[wanted], second[wanted]


def _gibbs(r1: Floats, r2: Floats, r3: Floats, mu: float) -> Floats:
    """The velocity at `r2` from the positions alone, which must be degrees apart."""
    d1, d2, d3 = (np.linalg.norm(r, axis=-1, keepdims=True) for r in (r1, r2, r3))
    z12, z23, z31 = np.cross(r1, r2), np.cross(r2, r3), np.cross(r3, r1)
    n, d = d1 * z23 + d2 * z31 + d3 * z12, z12 + z23 + z31
    s = (d2 - d3) * r1 + (d3 - d1) * r2 + (d1 - d2) * r3
    return np.sqrt(mu / dot(n, d))[:, None] * (np.cross(d, r2) / d2 + s)


def _herrick_gibbs(r1: Floats, r2: Floats, r3: Floats, t1: Floats, t3: Floats, mu: float) -> Floats:
    """The velocity at `r2`, at t = 0, from a series in time, for positions that are close."""
    g1, g2, g3 = (mu / (12 * np.linalg.norm(r, axis=-1, keepdims=True) ** 3) for r in (r1, r2, r3))
    return (
        t3 * (1 / (t1 * (t3 - t1)) - g1) * r1
        + (t3 + t1) * (g2 - 1 / (t1 * t3)) * r2
        - t1 * (1 / (t3 * (t3 - t1)) + g3) * r3
    )
