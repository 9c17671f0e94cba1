"""All against all within 5 km for 6 hours under SGP4, against astroz.screen."""

from collections import defaultdict
from functools import partial

import numpy as np

import fastprop as fp

from .race import Bench, Row, duration, fastest, figure, timed
from .with_astroz import Fleet

_SPAN_S, _THRESHOLD_KM = 6 * 3600.0, 5.0
_STEPS_S = (15, 20, 30, 45, 60, 90)
_SLOWEST_KM_S = 0.05  # astroz assumes one minimum a step, which slower pairs need not keep to
_SAME_EVENT_S = 1.0

Events = dict[tuple[int, int], list[tuple[float, float]]]  # each pair's times and miss distances


def screen(bench: Bench) -> list[Row]:
    sets = bench.catalog[bench.catalog.is_element_set]
    catalog = bench.sample(sets, len(sets))
    fleet = Fleet(catalog, bench.start, bench.threads)
    astroz = partial(fleet.screen, threshold_km=_THRESHOLD_KM)
    astroz(60, step_s=60)
    step_s = fastest({s: timed(partial(astroz, _SPAN_S / 12, step_s=s)) for s in _STEPS_S})
    options = {"start": bench.start, "threads": bench.threads}
    ours, theirs = bench.race(
        {
            "fastprop": partial(fp.screen, catalog, _SPAN_S, _THRESHOLD_KM, **options),
            "astroz": partial(astroz, _SPAN_S, step_s=step_s),
        }
    ).values()

    hits, (i, j, minutes, miss_km, speed), ids = ours.result, theirs.result, catalog.ids[fleet.rows]
    check = _agreement(
        _events(hits.id1, hits.id2, hits.tca_s, hits.miss_km, hits.speed_km_s),
        _events(ids[i], ids[j], 60 * minutes, miss_km, speed),
    )
    return [
        Row(
            f"{len(catalog):,} objects, all against all, 5 km, 6 hours, {bench.threads} threads",
            duration(ours.seconds),
            f"astroz, step of {step_s} s: {duration(theirs.seconds)}",
            theirs.seconds / ours.seconds,
            check,
        )
    ]


def _events(*columns: np.ndarray) -> Events:
    """The fast events, without pairs that are merely close when the span begins or ends."""
    events = defaultdict(list)
    for id1, id2, tca_s, miss_km, speed_km_s in zip(*(c.tolist() for c in columns), strict=True):
        if speed_km_s >= _SLOWEST_KM_S and 0 < tca_s < _SPAN_S:
            events[min(id1, id2), max(id1, id2)].append((tca_s, miss_km))
    return events


def _agreement(ours: Events, theirs: Events) -> str:
    common, only_ours = _matches(ours, theirs)
    return (
        f"at {_SLOWEST_KM_S} km/s or more, {len(common):,} events in common, with misses within "
        f"{figure(max(common, default=0))} m; over 1 m inside the threshold, {only_ours} in "
        f"fastprop only and {_matches(theirs, ours)[1]} in astroz only"
    )


def _matches(these: Events, those: Events) -> tuple[list[float], int]:
    """How far the misses of common events differ in metres, and how many clear ones those lack."""
    apart_m, lacking = [], 0
    for pair, events in these.items():
        for tca_s, miss_km in events:
            same = [km for s, km in those.get(pair, ()) if abs(s - tca_s) < _SAME_EVENT_S]
            apart_m += [1000 * abs(km - miss_km) for km in same[:1]]
            lacking += not same and miss_km < _THRESHOLD_KM - 1e-3
    return apart_m, lacking
