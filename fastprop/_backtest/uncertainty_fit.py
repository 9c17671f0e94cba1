"""fit_uncertainty: an uncertainty model from how a history's element sets miss the later ones."""

import itertools
from typing import NamedTuple

import numpy as np

from fastprop._backtest.backtest import element_sets_of
from fastprop._backtest.trial import HELD, HELD_SIGMAS
from fastprop._base import checks, time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import InputError, warn
from fastprop._catalog.catalog import Catalog
from fastprop._catalog.columns import MEAN_MOTION, Columns
from fastprop._estimation.decay import manoeuvres_so_far
from fastprop._estimation.offsets import dot
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._parallel.threads import WorkerPool, thread_count
from fastprop._propagators.options import RunOptions
from fastprop._trajectories.samples import states_at
from fastprop._uncertainty.model import UncertaintyModel
from fastprop._uncertainty.terms import (
    AXES,
    KINDS,
    decay_rate_km_day,
    kinds_of,
    mean_speed_km_s,
    terms_of,
)

LEAST_SAMPLES = 200  # of a kind of orbit
_AGES_DAYS = np.array([0.4, 1, 2, 3, 5, 7, 10])
_QUIET_DAYS = 30.0  # before and after a set, for its object to count as one that does not manoeuvre
_MOST_SETS = 12_000  # that predict
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over a circle
# The sets of an object share SGP4's own periodic error, which their differences do not show.
_LEAST_KM = (0.1, 0.1, 0.1)
_LEAST, _LARGEST = 1e-4, 1e3  # of any other coefficient


class Misses(NamedTuple):
    """Predictions from one element set, less the positions by a later one."""

    elements: Floats  # of the earlier set
    ages_s: Floats
    errors_km: Floats  # (n, 3): radial, in-track along the curve of the orbit, and cross-track
    manoeuvring: Bools  # whether the object manoeuvres within a month of the earlier set

    def take(self, rows: Bools) -> "Misses":
        return Misses._make(column[rows] for column in self)


def fit_uncertainty(
    history: Catalog, *, manoeuvring: bool = False, threads: int | None = None
) -> UncertaintyModel:
    """Fit an uncertainty model to how far element sets miss the later sets of their objects.

    Sets are propagated by SGP4 for up to ten days. A kind of orbit with fewer than 200 pairs of
    sets keeps the built-in coefficients.

    Args:
        history: Element sets, several for each object, as from `load(path, keep_all=True)`.
        manoeuvring: True to count the sets within 30 days of a manoeuvre too, for a model of a
            fleet that keeps manoeuvring. By default they are left out.
        threads: By default one a core.

    Returns:
        The model. Its `samples` say which kinds of orbit were fitted.

    Raises:
        InputError: If no kind of orbit has enough pairs.

    Example:
        >>> model = fp.fit_uncertainty(fp.load("history.3le", keep_all=True))
        >>> hits = fp.screen(catalog, "1d", probability=True, uncertainty=model)
    """
    manoeuvring = checks.flag(manoeuvring, "manoeuvring")
    misses = misses_of(element_sets_of(history), thread_count(threads))
    if not manoeuvring:
        misses = misses.take(~misses.manoeuvring)
    return fitted_model(misses, UncertaintyModel.built_in().coefficients)


def misses_of(sets: Columns, threads: int, round_the_orbit: bool = True) -> Misses:
    """Epochs tend to lie at the node, so by default a pair is compared up to half an orbit off."""
    sets = sets[np.lexsort((sets.epochs, sets.ids))]
    used = np.linspace(0, len(sets) - 1, min(len(sets), _MOST_SETS)).round().astype(np.int64)
    days = _rising_days(sets)
    later = _later_sets(days, used)
    paired = later >= 0
    earlier, later = np.broadcast_to(used[:, None], paired.shape)[paired], later[paired]
    turns = np.arange(len(later)) * _GOLDEN % 1 - 0.5 if round_the_orbit else np.zeros(len(later))
    offsets_s = turns * 2 * np.pi * 60 / sets.elements[later, MEAN_MOTION]
    ages_s = time.seconds_between(sets.epochs[earlier], sets.epochs[later]) + offsets_s

    with WorkerPool(threads) as pool:
        options = RunOptions.of(sets, "epoch", "sgp4", "j2", "teme", threads)
        predicted, truth = np.empty((2, len(later), 6))
        for states, rows, times_s in ((predicted, earlier, ages_s), (truth, later, offsets_s)):
            for way in (times_s < 0, times_s >= 0):
                if way.any():
                    states[way] = states_at(sets[rows[way]], options, times_s[way, None], pool)[
                        :, 0
                    ]
    elements = sets.elements[earlier]
    errors_km = _curved_errors(predicted[:, :3], truth, mean_speed_km_s(elements))
    misses = Misses(elements, ages_s, errors_km, _near_a_manoeuvre(sets, days)[earlier])
    return misses.take(np.isfinite(errors_km.sum(axis=1)))


def _rising_days(sets: Columns) -> Floats:
    """The epochs of sorted sets on one scale, on which the objects lie far apart."""
    days = (sets.epochs - sets.epochs.min()) / time.DAY_NS
    return days + np.unique(sets.ids, return_inverse=True)[1] * (days.max() + 2 * _QUIET_DAYS)


def _near_a_manoeuvre(sets: Columns, days: Floats) -> Bools:
    """Most manoeuvres are too small to be seen, so one that is seen stands for others around it."""
    counts = manoeuvres_so_far(sets, decay_rate_km_day(sets.elements))
    first, end = np.searchsorted(days, [days - _QUIET_DAYS, days + _QUIET_DAYS])
    return counts[first] != counts[end - 1]


def _later_sets(days: Floats, used: Ints) -> Ints:
    """(used, ages): the same object's set that is nearest to each age, or -1."""
    wanted = days[used, None] + _AGES_DAYS
    later = np.searchsorted(days, wanted).clip(1, len(days) - 1)
    later -= wanted - days[later - 1] < days[later] - wanted
    return np.where(abs(days[later] - wanted) < np.minimum(0.5, _AGES_DAYS / 2), later, -1)


def _curved_errors(positions: Floats, truth: Floats, mean_speed: Floats) -> Floats:
    """In straight axes, a long lead would pass for a radial error too."""
    r, v, axes = truth[:, :3], truth[:, 3:], orbit_axes(truth)
    radial, in_track, cross_track = np.einsum("nij,nj->in", axes, positions)
    radius = dot(r, axes[:, 0])
    lead_s = np.arctan2(in_track, radial) * radius / dot(v, axes[:, 1])
    height = np.hypot(radial, in_track) - radius - dot(v, axes[:, 0]) * lead_s
    return np.column_stack([height, lead_s * mean_speed, cross_track])


def fitted_model(misses: Misses, otherwise: Floats) -> UncertaintyModel:
    """`otherwise` has the coefficients for the kinds of orbit that have too few samples."""
    kinds = kinds_of(misses.elements)
    samples = np.bincount(kinds, minlength=len(KINDS))
    if samples.max() < LEAST_SAMPLES:
        raise InputError(
            f"the history has at most {samples.max():,} pairs of element sets for a kind of orbit, "
            f"up to {_AGES_DAYS[-1]:g} days apart, and a fit needs {LEAST_SAMPLES}. Give more "
            "objects or more weeks; objects that manoeuvre count only with manoeuvring=True."
        )
    if few := [KINDS[k] for k in np.flatnonzero((samples > 0) & (samples < LEAST_SAMPLES))]:
        warn(
            f"the history has under {LEAST_SAMPLES} pairs of element sets for the orbits "
            f"{', '.join(map(repr, few))}, which keep the built-in uncertainty."
        )
    samples[samples < LEAST_SAMPLES] = 0
    coefficients = otherwise.copy()
    for kind in np.flatnonzero(samples):
        own = misses.take(kinds == kind)
        terms = terms_of(own.elements, own.ages_s)
        for axis in range(len(AXES)):
            coefficients[kind, axis] = _fitted_terms(
                terms[:, axis], own.errors_km[:, axis], otherwise[kind, axis], _LEAST_KM[axis]
            )
    return UncertaintyModel(coefficients, samples)


def _fitted_terms(terms: Floats, errors_km: Floats, guess: Floats, least_km: float) -> Floats:
    """Quantile regression of ln |error|, which heavy tails cannot sway, by a compass search.

    A term that the samples say nothing of keeps its guess, as that of decay does in a high orbit.
    """
    squares = np.ascontiguousarray(terms.T**2)
    target = np.log(np.maximum(abs(errors_km), 1e-9) / HELD_SIGMAS)

    def loss(coefficients: Floats) -> float:
        excess = target - np.log(np.einsum("j,jn->n", coefficients**2, squares)) / 2
        return float(np.maximum(HELD * excess, (HELD - 1) * excess).mean())

    least = np.array([least_km, _LEAST, _LEAST, _LEAST])
    best = np.clip(guess, least, _LARGEST)
    lowest = loss(best)
    # Long strides reach a term that is too small as yet to tell in the loss.
    for factor in (1000, 30, 4, 2, 30, 4, 1.4, 1.15, 1.05, 1.02):
        improved = True
        while improved:
            improved = False
            for term, change in itertools.product(range(len(best)), (factor, 1 / factor)):
                trial = best.copy()
                trial[term] = np.clip(best[term] * change, least[term], _LARGEST)
                if (value := loss(trial)) < lowest - 1e-6:
                    best, lowest, improved = trial, value, True
    return best.round(4)
