"""What is doubtful about events, and the summary's lines that count it."""

import numpy as np

from fastprop._base.checks import Bools
from fastprop._catalog.forecasts import BEHAVIOURS
from fastprop._conjunctions.events import (
    NO_COVARIANCE,
    REPAIRED_SUFFIX,
    STAND_IN,
    WITHOUT_THRUST,
    Events,
)

_BOTH = ("covariance_source1", "covariance_source2")


def lacks_covariance(hits: Events) -> Bools:
    """The events with an object of whose errors nothing is known. Their pc is never reliable."""
    is_none = np.char.startswith([getattr(hits, name) for name in _BOTH], NO_COVARIANCE)
    return is_none.any(axis=0) | _sources_with(hits, STAND_IN, *_BOTH)


def ignores_thrust(hits: Events) -> Bools:
    """The events with an object that seems to thrust, but is not forecast. Their pc is unsound."""
    return _sources_with(hits, WITHOUT_THRUST, *_BOTH)


def breaks_integral(hits: Events) -> Bools:
    """The events whose pc is not reliable though their covariances are."""
    return ~(np.asarray(hits.pc_reliable) | lacks_covariance(hits) | ignores_thrust(hits))


def _sources_with(hits: Events, words: str, *names: str) -> Bools:
    return np.any([np.char.find(getattr(hits, name), words) >= 0 for name in names], axis=0)


def small_reach_words(hits: Events) -> str:
    """Empty unless the screening found its threshold or volume to be small beside the errors."""
    if "pair_sigma_km" not in hits.settings:
        return ""
    sigmas = " x ".join(f"{km:g}" for km in hits.settings["pair_sigma_km"])
    reach = "volume" if hits.volume_km else "threshold"
    return f"the {reach} is small beside a typical pair's final 1-sigma of {sigmas} km"


def _behaviour_lines(hits: Events) -> list[str]:
    """An event between two behaviours counts for each."""
    if hits.behaviour1 is None:
        return []
    counts = {
        one: np.sum((hits.behaviour1 == one) | (hits.behaviour2 == one)) for one in BEHAVIOURS
    }
    return [f"of them  {n:,} with a {one} object" for one, n in counts.items() if n]


def flag_lines(hits: Events) -> list[str]:
    lines = _behaviour_lines(hits)
    if words := small_reach_words(hits):
        lines.append(f"caution  {words}")
    outside = [one for one in (hits.extrapolated1, hits.extrapolated2) if one is not None]
    if count := np.count_nonzero(np.any(outside, axis=0)):
        lines.append(f"flagged  {count:,} with an ephemeris extrapolated beyond its table")
    if hits.pc is None or hits.pc_reliable is None or not len(hits):
        return lines
    unknown, lacking = np.isnan(hits.pc), lacks_covariance(hits)
    if unknown.any():
        lines.append(f"pc       unknown for {unknown.sum():,}, with no covariance")
    if not unknown.all():
        top = np.nanargmax(hits.pc)
        highest = f"at most {hits.pc[top]:.2e} ({hits.id1[top]} with {hits.id2[top]})"
        lines.append(f"pc       {highest}{' for the others' if unknown.any() else ''}")
    for label, events, words in (
        ("flagged", breaks_integral(hits), "where the 2-D pc is not reliable"),
        (
            "flagged",
            ignores_thrust(hits),
            "with an object that may thrust, whose pc needs a forecast",
        ),
        ("flagged", lacking & ~unknown, "with no covariance, whose pc is a guess"),
        (
            "flagged",
            _sources_with(hits, REPAIRED_SUFFIX, *_BOTH),
            "with a covariance that was repaired",
        ),
        ("assumed", _sources_with(hits, "assumed", *_BOTH), "with an assumed covariance"),
        ("assumed", _sources_with(hits, "assumed", "radius_source"), "with an assumed radius"),
    ):
        if events.any():
            lines.append(f"{label:<9}{events.sum():,} {words}")
    return lines
