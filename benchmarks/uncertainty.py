"""Fits the built-in uncertainty model, and scores it on histories that it was not fitted to.

python -m benchmarks.uncertainty ../shared/data/histories [fastprop/data/uncertainty.json]
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import fastprop as fp
from fastprop._backtest.trial import HELD_SIGMAS
from fastprop._backtest.uncertainty_fit import Misses, fitted_model, misses_of
from fastprop._catalog.catalog import columns_of
from fastprop._uncertainty.covariance import sigmas_km
from fastprop._uncertainty.terms import KINDS

FITTED_TO = ("debris_2025-12", "twenty_2024")
HELD_OUT = ("bright_2026-03", "reentries")
DAYS = (1, 3, 7)
# Where the search begins. It stays so for the terms that the histories say nothing of.
GUESS = np.tile([[0.1, 0.1, 0.01, 0.3], [0.3, 0.3, 0.03, 0.4], [0.1, 0.1, 0.01, 0.1]], (7, 1, 1))


def misses_in(folder: Path, name: str) -> Misses:
    return misses_of(columns_of(fp.load(folder / f"{name}.3le.gz", keep_all=True)), threads=2)


def model_of(histories: Iterable[Misses]) -> fp.UncertaintyModel:
    """Eccentric orbits are too few to fit, and borrow from the worst known of deep space."""
    misses = Misses(*map(np.concatenate, zip(*histories, strict=True)))
    model = fitted_model(misses.take(~misses.manoeuvring), GUESS)
    coefficients = model.coefficients.copy()
    if not model.samples[KINDS.index("eccentric")]:
        coefficients[KINDS.index("eccentric")] = coefficients[KINDS.index("geosynchronous")]
    return fp.UncertaintyModel(coefficients, model.samples)


def print_scores(label: str, model: fp.UncertaintyModel, misses: Misses) -> None:
    """The percentage of the errors that the 90% interval holds, at each of DAYS."""
    sigmas = sigmas_km(model.coefficients, misses.elements, misses.ages_s)
    held = abs(misses.errors_km) <= HELD_SIGMAS * sigmas
    at_age = [abs(misses.ages_s / 86400 - days) < 0.5 for days in DAYS]
    quiet = ~misses.manoeuvring
    cells = [
        " ".join(f"{100 * held[rows & among, axis].mean():.0f}" for rows in at_age)
        for axis, among in ((1, quiet), (1, True), (0, quiet), (2, quiet))
    ]
    print(f"{label:<44}", *(f"{cell:>14}" for cell in cells))


def main(folder: str, out: str | None = None) -> None:
    misses = {name: misses_in(Path(folder), name) for name in FITTED_TO + HELD_OUT}
    model = model_of(misses[name] for name in FITTED_TO)
    print(model.table())
    headings = ("in-track", "manoeuvring too", "radial", "cross-track")
    print(f"{'percent held at 1, 3 and 7 days':<44}", *(f"{text:>14}" for text in headings))
    for name, own in misses.items():
        print_scores(f"{name}, {'held out' if name in HELD_OUT else 'fitted to'}", model, own)
    for name in FITTED_TO:
        others = model_of(own for other, own in misses.items() if other != name)
        print_scores(f"{name}, by a fit to the other three", others, misses[name])
    if out is not None:
        model.save(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
