"""Element sets fitted to integrated orbits, against sidereon. python-sgp4 judges both."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import sidereon
from sgp4.api import Satrec, jday

import fastprop as fp

from .race import DAY_S, Bench, Row, duration, spread

_TIMES_S = np.linspace(0, DAY_S, 145)
_SHARE, _MARGIN_M = 1.05, 30.0  # a set within these of sidereon's is as near


def fit_tle(bench: Bench) -> list[Row]:
    return [_race(bench, bench.orbits(400), forces) for forces in ("j2+drag", "full")]


def _race(bench: Bench, orbits: fp.Catalog, forces: str) -> Row:
    """Our time includes the integration, and sidereon's does not."""
    truth = fp.propagate(orbits, _TIMES_S, forces=forces, frame="teme")
    orbits, states = (
        orbits[truth.status == fp.Status.OK],
        truth.states[truth.status == fp.Status.OK],
    )
    day, fraction = jday(*bench.start.astype("datetime64[s]").item().timetuple()[:6])
    days, fractions = np.divmod(fraction + _TIMES_S / DAY_S, 1)
    arcs = [
        list(
            map(sidereon.FitSample, day + days, fractions, arc[:, :3].tolist(), arc[:, 3:].tolist())
        )
        for arc in states
    ]
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        ours, theirs = bench.race(
            {
                "fastprop": partial(fp.fit_element_sets, orbits, DAY_S, forces=forces, threads=1),
                "sidereon": lambda: list(map(_sidereons_lines, arcs)),
            }
        ).values()
        our_lines = _lines(ours.result)
    our_m, their_m = (
        np.array(
            [
                _rms_m(pair, day + days, fractions, arc)
                for pair, arc in zip(lines, states, strict=True)
            ]
        )
        for lines in (our_lines, theirs.result)
    )
    as_near = np.isfinite(our_m) & (our_m <= _SHARE * their_m + _MARGIN_M)
    return Row(
        f"{len(orbits):,} element sets, each fitted to a day of {forces}, one thread",
        f"{duration(ours.seconds / len(orbits))} a set",
        f"sidereon: {duration(theirs.seconds / len(orbits))}",
        theirs.seconds / ours.seconds,
        f"{_summary(our_m)}; sidereon {_summary(their_m)}; {as_near.mean():.1%} are within 5% and "
        f"{_MARGIN_M:g} m of its RMS",
    )


def _sidereons_lines(samples: list[sidereon.FitSample]) -> tuple[str, ...]:
    """From the positions alone, by which it is judged."""
    number = sidereon.TleFitMetadata(catalog_number=1)
    try:
        return sidereon.fit_tle(samples, use_velocity=False, metadata=number).to_lines()
    except (sidereon.SidereonError, ValueError):
        return ()


def _lines(sets: fp.Catalog) -> list[tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        sets[sets.fit_converged].save(path := Path(folder) / "sets.tle")
        lines = iter(path.read_text().splitlines())
    return [(next(lines), next(lines)) if is_good else () for is_good in sets.fit_converged]


def _rms_m(
    lines: tuple[str, ...], days: np.ndarray, fractions: np.ndarray, arc: np.ndarray
) -> float:
    if not lines:
        return np.inf
    errors, positions, _ = Satrec.twoline2rv(*lines).sgp4_array(days, fractions)
    squares = ((positions - arc[:, :3]) ** 2).sum(axis=1)
    return np.inf if errors.any() else 1000 * np.sqrt(squares.mean())


def _summary(rms_m: np.ndarray) -> str:
    failed = np.isinf(rms_m)
    return spread(rms_m[~failed]) + (f", {failed.sum()} failed" if failed.any() else "")
