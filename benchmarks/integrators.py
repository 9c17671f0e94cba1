"""Run the accuracy study on the example satellites, and put its figures and plots into the docs."""

from collections.abc import Iterator

import numpy as np

import fastprop as fp

from . import pages
from .peers.race import duration, figure, timed

_METHODS = ("gauss-jackson", "rk45", "rk4")


def _errors(study: fp.AccuracyStudy) -> Iterator[list[str]]:
    runs = study.figures[study.figures["experiment"] == "integration"]
    for name in dict.fromkeys(runs["name"]):
        own = {run["method"]: run for run in runs[runs["name"] == name]}
        cells = [
            f"{figure(1000 * run['largest_error_km'])} m, {run['force_calls']:,} calls"
            for run in map(own.get, _METHODS)
        ]
        yield [name.removesuffix(" (nominal)"), *cells]


def _speeds() -> Iterator[str]:
    catalog = fp.synthetic_catalog(1024)
    for method in _METHODS:
        laps = [
            timed(lambda m=method: fp.propagate(catalog, [14 * 86400], method=m, threads=1))
            for _ in range(3)
        ]
        yield duration(np.min([lap.seconds for lap in laps]) / len(catalog))


def main() -> None:
    study = fp.accuracy_study(progress=True)
    rows = [*_errors(study), ["time an object in the synthetic catalog", *_speeds()]]
    table = pages.table(["", *(f"`{method}`" for method in _METHODS)], rows)
    print(table)
    pages.write_section(pages.DOCS / "integrators.md", "integrators", table)
    plots = study.plots()
    for name in ("integration", "cost", "forces"):
        pages.save_image(plots[name], f"study-{name}.png", dpi=80)


if __name__ == "__main__":
    main()
