"""Where SGP4 has kinks, and other guesses from which a fit may pass them.

- At a period of 225 minutes the Sun's and the Moon's terms begin at once.
- Those terms move the pole of an orbit by a few hundredths of a degree. For an orbit that is no
  more inclined than that, sets with quite different nodes give nearly the same plane.
- J₃'s term in the longitude grows without bound as the inclination nears 180°, but is 0 there.
"""

import numpy as np

from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import ECCENTRICITY, INCLINATION, MEAN_MOTION, NODE, PERIGEE
from fastprop._estimation.element_sets.problem import GRAVITY, Arcs, mean_elements, mean_states
from fastprop._estimation.offsets import Guess, dot
from fastprop.kernels.analytic.sgp4_init import DEEP_SPACE_PERIOD_MIN
from fastprop.kernels.estimation.partials import SIZE

_NEAR_DEEP_SPACE_MIN = 0.5
_VERY_ECCENTRIC, _VERY_HIGH_MIN = 0.75, 2000.0
_RETROGRADE_RAD = np.radians(179)
_FLAT_RAD = np.radians(0.15)
_TILTS_RAD = np.radians([0.002, 0.007, 0.013, 0.02, 0.03, 0.04, 0.055, 0.07, 0.09, 0.12])
_NODES_RAD = np.radians(np.arange(7.5, 360, 15))
_SECTORS = 3  # of the nodes; the best plane of each is tried
_PLANE_SAMPLES = 8


def is_irregular(elements: Floats) -> Bools:
    """The orbits near a kink, and those that the Sun and the Moon take far from an ellipse."""
    past_min = _period_min(elements) - DEEP_SPACE_PERIOD_MIN
    inclination = elements[:, INCLINATION]
    return (
        (abs(past_min) < _NEAR_DEEP_SPACE_MIN)
        | (past_min > 0) & (inclination < 2 * _FLAT_RAD)
        | (inclination > _RETROGRADE_RAD)
        | (elements[:, ECCENTRICITY] > _VERY_ECCENTRIC)
        | (_period_min(elements) > _VERY_HIGH_MIN)
    )


def other_guesses(arcs: Arcs, guess: Guess) -> tuple[Ints, Guess]:
    """The guesses themselves and some more, each with the number of its arc."""
    elements = mean_elements(guess)
    past_min = _period_min(elements) - DEEP_SPACE_PERIOD_MIN
    tilt = np.minimum(elements[:, INCLINATION], np.pi - elements[:, INCLINATION])
    parts = [(np.arange(len(arcs)), guess.states)]

    rows = np.flatnonzero(abs(past_min) < _NEAR_DEEP_SPACE_MIN)
    for side in (-1, 1):
        offsets = np.zeros((len(rows), 7))
        offsets[:, SIZE] = (
            (side * _NEAR_DEEP_SPACE_MIN - past_min[rows]) / DEEP_SPACE_PERIOD_MIN / 1.5
        )
        parts.append((rows, guess.take(rows).moved(offsets, GRAVITY).states))

    rows = np.flatnonzero(elements[:, INCLINATION] > _RETROGRADE_RAD)
    parts.append((rows, arcs.target[rows, 0] * [1, 1, 0, 1, 1, 0]))

    rows = np.flatnonzero((past_min > 0) & (tilt < _FLAT_RAD))
    if len(rows):
        planes = _best_planes(arcs.take(rows), elements[rows])
        parts.append((np.repeat(rows, _SECTORS), mean_states(planes)))

    owners, states = map(np.concatenate, zip(*parts, strict=True))
    return owners, guess.take(owners)._replace(states=states)


def _period_min(elements: Floats) -> Floats:
    return 2 * np.pi / elements[:, MEAN_MOTION]


def _best_planes(arcs: Arcs, elements: Floats) -> Floats:
    """(objects × sectors, 7): of a grid of planes, those in which SGP4 best follows the arcs' z."""
    nodes, tilts = (x.ravel() for x in np.meshgrid(_NODES_RAD, _TILTS_RAD, indexing="ij"))
    owners = np.repeat(np.arange(len(arcs)), len(nodes))
    trials, sense = elements[owners], np.sign(np.cos(elements[owners, INCLINATION]))
    nodes, tilts = np.tile(nodes, len(arcs)), np.tile(tilts, len(arcs))
    trials[:, PERIGEE] += sense * (trials[:, NODE] - nodes)  # which keeps its longitude
    trials[:, NODE], trials[:, INCLINATION] = nodes, np.where(sense > 0, tilts, np.pi - tilts)

    some = arcs.at(np.linspace(0, arcs.times_s.shape[1] - 1, _PLANE_SAMPLES + 1)[:-1].astype(int))
    misses = np.nan_to_num(some.paths(trials, owners)[..., 2] - some.target[owners, :, 2])
    squares = dot(misses, misses).reshape(len(arcs) * _SECTORS, -1)
    return trials.reshape(*squares.shape, 7)[np.arange(len(squares)), squares.argmin(axis=1)]
