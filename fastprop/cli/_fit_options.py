"""The options that fit the objects' starts to SGP4 or to their ephemerides before a run."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._catalog_options import objects_of
from fastprop.cli._files import require_file
from fastprop.cli._quantities import duration_option
from fastprop.cli._run_options import Method

_SHORTEST_ARC_S = 86400.0  # by default; less says little about drag
_RESIDUALS_VERSION = 1


@dataclass(frozen=True)
class Fitting:
    """What the options ask for."""

    wanted: bool
    arc_s: float | None
    residuals: Path | None

    def apply(
        self,
        catalog: "fp.Catalog",
        span_s: float,
        method: Method,
        history: str | None,
        **options: Any,
    ) -> "tuple[fp.Catalog, list[str]]":
        """The catalog to run, and lines for the summary. The options are those of `fp.fit`."""
        from fastprop._catalog.catalog import columns_of
        from fastprop._forces.density import weather_of
        from fastprop._propagators.sources import has_mean_elements, has_source

        if not self.wanted:
            return catalog, []
        if method == "sgp4":
            raise fp.InputError("--fit makes starts for an integrator; leave out --method sgp4.")
        if len(objects_of(catalog, history)) < len(catalog):
            raise fp.InputError(
                "--fit makes one start for an object, but --history flies it by many sets. Give "
                "one of them; --as-of chooses the set to fit."
            )
        arc_s = self.arc_s
        if arc_s is None and weather_of(options["forces"].density) is None:
            arc_s = max(span_s, _SHORTEST_ARC_S)
        integrator = "gauss-jackson" if method == "auto" else method
        try:
            fitted = fp.fit(catalog, arc_s or "auto", method=integrator, **options)
        except fp.InputError as error:
            if self.arc_s is None:
                raise
            raise fp.InputError(str(error).replace("duration_s", "fit_arc_s")) from None
        columns = columns_of(catalog)
        is_set, has_arc = has_mean_elements(columns), has_source(columns)
        sets, tables = fitted[is_set], fitted[has_arc & ~is_set]
        if self.residuals is not None:
            _write_residuals(self.residuals, fitted[has_arc])
        lines = _lines_of_sets(sets, arc_s) if len(sets) or not len(tables) else []
        return fitted, lines + _lines_of_ephemerides(tables)


def fit_options(
    fit: Annotated[
        bool,
        typer.Option("--fit", help="First fit state and drag to each SGP4 arc or ephemeris."),
    ] = False,
    fit_arc: Annotated[
        float | None,
        duration_option(
            "--fit-arc",
            "That arc.  [default: the duration, and at least 1d; with --space-weather, one that "
            "suits each set]",
        ),
    ] = None,
    fit_residuals: Annotated[
        str | None, typer.Option(metavar="FILE", help="A .csv for each object's residual.")
    ] = None,
) -> Fitting:
    """The fit that the options describe."""
    for option, value in {"--fit-arc": fit_arc, "--fit-residuals": fit_residuals}.items():
        if value is not None and not fit:
            raise fp.InputError(f"{option} is a setting of the fit; add --fit.")
    path = None
    if fit_residuals is not None:
        path = require_file(fit_residuals, "--fit-residuals", [".csv"])
    return Fitting(fit, fit_arc, path)


def _lines_of_sets(sets: "fp.Catalog", arc_s: float | None) -> list[str]:
    from fastprop._catalog.catalog import columns_of

    good = sets[sets.fit_converged]
    kept = int((~columns_of(sets).is_fitted_to_set).sum())
    others = {
        "keep their element sets": kept,
        "keep their plain start": len(sets) - len(good) - kept,
    }
    rest = "".join(f"; {count:,} {what}" for what, count in others.items() if count)
    arc = "their own arcs" if arc_s is None else f"{arc_s / 86400:.4g} d"
    lines = [
        f"fit      {len(good):,} of {len(sets):,} element sets converged on {arc} of SGP4{rest}"
    ]
    return lines + _residual_lines(good)


def _lines_of_ephemerides(tables: "fp.Catalog") -> list[str]:
    if not len(tables):
        return []
    good = tables[tables.fit_converged]
    rest = "; the rest stay ephemerides" if len(good) < len(tables) else ""
    line = f"fit      {len(good):,} of {len(tables):,} ephemerides converged, and are integrated"
    return [line + rest, *_residual_lines(good)]


def _residual_lines(good: "fp.Catalog") -> list[str]:
    import numpy as np

    if not len(good):
        return []
    residual_km = good.fit_residual_km
    return [
        f"residual median {np.median(residual_km):,.3f} km, worst {residual_km.max():,.3f} km "
        f"(object {good.ids[residual_km.argmax()]})"
    ]


def _write_residuals(path: Path, sets: "fp.Catalog") -> None:
    from fastprop._io.write.atomic import new_file

    lines = ["id,converged,residual_km,ballistic_m2_kg,format_version\n"]
    columns = sets.ids, sets.fit_converged, sets.fit_residual_km, sets.ballistic_m2_kg
    for id, converged, residual_km, ballistic in zip(*columns, strict=True):
        flag = "true" if converged else "false"
        residual = "" if math.isnan(residual_km) else f"{residual_km:.6f}"
        lines.append(f"{id},{flag},{residual},{ballistic:.9g},{_RESIDUALS_VERSION}\n")
    content = "".join(lines).encode()
    with new_file(path, len(content)) as file:
        file.write(content)
