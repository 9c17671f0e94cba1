"""Gives conjunctions their probabilities."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastprop._base import checks
from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._catalog.covariance_checks import checked_covariances, covariance_array, why_unknown
from fastprop._conjunctions.conjunctions import Conjunctions
from fastprop._conjunctions.events import NO_COVARIANCE, REPAIRED_SUFFIX, Encounter, encounters_of
from fastprop._conjunctions.flags import ignores_thrust, lacks_covariance
from fastprop._conjunctions.probability.assumptions import assumptions_hold
from fastprop._conjunctions.probability.plane import (
    Encounters,
    circle_probabilities,
    ellipse_of,
    plane_of,
)

RADII_M = (1e-6, 1e6)  # the least and the largest
_EVENTS_PER_BLOCK = 2048  # they stay in the cache, and Ctrl-C is seen between blocks


def with_probability(
    hits: Conjunctions,
    covariance1: ArrayLike,
    covariance2: ArrayLike,
    radius_m: ArrayLike,
    covariance_source1: ArrayLike = "given",
    covariance_source2: ArrayLike = "given",
    radius_source: ArrayLike = "given",
) -> Conjunctions:
    """The same events with `pc`, `max_pc`, `pc_reliable` and all that went into them.

    Each argument has one entry an event, or one for all. The covariances are 6 × 6, in km and km/s
    and in `hits.frame`; the radius is that of both objects together. A source begins with "given"
    or "assumed". The units are not judged here, as a covariance may have grown since it was given.

    A covariance of zeros or of Earth radii is none, as is one whose source begins with "none". It
    becomes NaN, and so do its event's probabilities.
    """
    fields: dict[str, Any] = {
        "radius_m": _radii(radius_m, len(hits)),
        "radius_source": _sources(radius_source, len(hits), "radius_source"),
    }
    for k, given, source in (
        (1, covariance1, covariance_source1),
        (2, covariance2, covariance_source2),
    ):
        sources = _sources(source, len(hits), f"covariance_source{k}")
        fields[f"covariance{k}"], fields[f"covariance_source{k}"] = _covariances(
            hits, k, given, sources
        )
    hits = replace(hits, **fields)
    events = encounters_of(hits, "a probability")
    (pc, max_pc), reliable = np.full((2, len(hits)), np.nan), np.zeros(len(hits), bool)
    known = np.flatnonzero(events.has_covariances)
    for low in range(0, len(known), _EVENTS_PER_BLOCK):
        rows = known[low : low + _EVENTS_PER_BLOCK]
        block = Encounters(*(array[rows] for array in events))
        ellipse = ellipse_of(plane_of(block), block.radius_km)
        pc[rows], max_pc[rows] = circle_probabilities(ellipse, block.radius_km)
        reliable[rows] = assumptions_hold(block, ellipse)
    # The integral is over a whole pass, and an event at an end of the span is only a part of one.
    reliable &= (hits.kind == Encounter.CLOSEST) & ~lacks_covariance(hits) & ~ignores_thrust(hits)
    return replace(hits, pc=pc, max_pc=max_pc, pc_reliable=reliable)


def _covariances(
    hits: Conjunctions, k: int, given: ArrayLike, sources: NDArray[np.str_]
) -> tuple[Floats, NDArray[np.str_]]:
    """One object's checked covariances, and their sources with what the checks found."""
    ids = hits.id1 if k == 1 else hits.id2
    matrices = covariance_array(given, len(hits), f"covariance{k}")
    why = why_unknown(matrices)
    if (why != "").any():
        sources = np.where(why != "", np.char.add(f"{NO_COVARIANCE}: ", why), sources)
    unknown = np.char.startswith(sources, NO_COVARIANCE)
    matrices, repaired = checked_covariances(
        np.where(unknown[:, None, None], 0.0, matrices),
        lambda row: f"covariance{k}[{row}], of object {ids[row]},",
    )
    matrices[unknown] = np.nan
    if repaired.any():
        sources = np.where(repaired, np.char.add(sources, REPAIRED_SUFFIX), sources)
    return matrices, sources


def _radii(given: ArrayLike, count: int) -> Floats:
    radii = _per_event(checks.floats(given, "radius_m"), count, "radius_m")
    if (bad := ~((radii >= RADII_M[0]) & (radii <= RADII_M[1]))).any():
        checks.number(radii[bad][0], f"radius_m[{np.argmax(bad)}]", *RADII_M)
    return radii


def _sources(given: ArrayLike, count: int, name: str) -> NDArray[np.str_]:
    sources = _per_event(np.asarray(given, np.str_), count, name)
    begins = [np.char.startswith(sources, word) for word in ("given", "assumed", NO_COVARIANCE)]
    if (bad := ~np.any(begins, axis=0)).any():
        raise InputError(
            f'{name} is {checks.shown(sources[bad][0])}; begin it with "given" or "assumed".'
        )
    return sources


def _per_event(values: NDArray[Any], count: int, name: str) -> NDArray[Any]:
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} has the shape {values.shape}; give one value, or one for each of the "
            f"{count:,} events."
        )
    return np.broadcast_to(values, count).copy()
