"""fastprop fit-tle: SGP4 element sets that follow a catalog's orbits."""

import functools
import os
import sys
import time
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._catalog_files import CatalogFiles, catalog_file_options
from fastprop.cli._catalog_options import catalog_options
from fastprop.cli._files import require_file
from fastprop.cli._forecast_options import Forecasting, Loader, forecast_options, loader_of
from fastprop.cli._groups import with_options
from fastprop.cli._quantities import distance_option, duration_option
from fastprop.cli._run_options import Method, Quiet, Start, Threads, method_options
from fastprop.cli.force_options import force_options

_RESIDUALS_VERSION = 1


@with_options(
    files_out=catalog_file_options,
    forecasting=forecast_options,
    method=functools.partial(method_options, method="auto"),
    forces=force_options,
    load=loader_of(catalog_options),
)
def fit_tle(
    files_out: CatalogFiles,
    duration: Annotated[
        float | None, duration_option("--duration", "The arc to follow.  [default: 1d]")
    ] = None,
    start: Start = None,
    *,
    bstar: Annotated[
        float | None, typer.Option(metavar="X", help="Hold B* at this value; do not fit it.")
    ] = None,
    max_residual: Annotated[
        float | None,
        distance_option(
            "--max-residual", "Leave out the sets that are further off.  [default: 20km or more]"
        ),
    ] = None,
    residuals: Annotated[
        str | None, typer.Option(metavar="FILE", help="A CSV file of each object's residual.")
    ] = None,
    load: Loader,
    forecasting: Forecasting,
    history: str | None,
    method: Method,
    forces: "fp.Forces",
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Fit element sets to states, ephemerides or a forecast, and write them as TLE or OMM."""
    from fastprop._io.write.table_csv import write_table
    from fastprop._propagators.defaults import DEFAULT_FORCES

    if residuals is not None:
        path = require_file(residuals, "--residuals", [".csv"])
        if str(path) in map(os.path.realpath, files_out.formats):
            raise fp.InputError(f"--residuals and --out are both {residuals}; give two names.")
    catalog, lines = forecasting.catalog(load, start, forces, threads)
    files_out.check_numbers(catalog)
    run: dict[str, Any] = {"start": start, "method": method, "history": history}
    run["forces"] = forces if forecasting.sets_forces else DEFAULT_FORCES
    began = time.perf_counter()
    sets = fp.fit_element_sets(
        catalog,
        duration or "1d",
        **run | forecasting.defaults(catalog),
        bstar=bstar,
        max_residual_km=max_residual,
        threads=threads,
        progress=not quiet,
    )
    elapsed_s = time.perf_counter() - began
    if residuals is not None:
        columns = {"id": sets.ids, "converged": sets.fit_converged}
        write_table(residuals, columns | {"residual_km": sets.fit_residual_km}, _RESIDUALS_VERSION)
    if not sets.fit_converged.any():
        raise fp.InputError("no element set could be fitted, so none is written.")
    lines += [_fit_line(sets), *files_out.save(sets[sets.fit_converged])]
    if not quiet:
        print(*lines, f"time     {elapsed_s:.2f} s", sep="\n", file=sys.stderr)


def _fit_line(sets: "fp.Catalog") -> str:
    import numpy as np

    good = sets[sets.fit_converged]
    residuals_m = 1000 * good.fit_residual_km
    text = f"{residuals_m[0]:,.0f} m"
    if len(good) > 1:
        worst = f"{residuals_m.max():,.0f} m, of object {good.ids[residuals_m.argmax()]}"
        text = f"a median of {np.median(residuals_m):,.0f} m and at worst {worst}"
    failed = f"; {len(sets) - len(good):,} failed, and left out" if len(good) < len(sets) else ""
    return f"fitted   {len(good):,} of {len(sets):,}, with an RMS residual of {text}{failed}"
