"""fastprop determine: an orbit from GNSS fixes."""

import functools
import sys
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._files import require_file
from fastprop.cli._groups import with_options
from fastprop.cli._pictures import new_picture, require_picture
from fastprop.cli._quantities import distance_option
from fastprop.cli.force_options import force_options


def _fixes_options(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of fixes, or - for stdin.")],
    time_scale: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as GPS: what the times really are in."),
    ] = None,
    frame: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of x, y and z.  [default: the file's, or itrf]"),
    ] = None,
    sigma: Annotated[
        float | None, distance_option("--sigma", "Of a position along each axis, such as 10m.")
    ] = None,
    quality: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A quality that stands for a fix. Repeat it for more."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Stop at a bad record.")] = False,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a file that is not UTF-8.")
    ] = None,
) -> "fp.Fixes":
    return fp.load_fixes(
        file,
        time_scale=time_scale,
        frame=frame,
        sigma_m=None if sigma is None else 1000 * sigma,
        quality=quality or None,
        strict=strict,
        encoding=encoding,
    )


def _fit_forces(**options: Any) -> "fp.Forces | None":
    """Changes to those of `determine_orbit`, unless a model is named. None if there is none."""
    if all(value is None for value in options.values()):
        return None
    if options["forces"] is None:
        from fastprop._determination.determine import DEFAULT_CHANGES

        defaults = {"forces": "full", **DEFAULT_CHANGES}
        options |= {name: value for name, value in defaults.items() if options[name] is None}
    return force_options(**options)


_force_options = functools.wraps(functools.partial(force_options, forces=None))(_fit_forces)  # type: ignore[arg-type]


@with_options(fixes=_fixes_options, model=_force_options)
def determine(
    fixes: "fp.Fixes",
    *,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="The orbit as .npz, or without its forces as .csv."
        ),
    ] = None,
    residuals: Annotated[
        str | None, typer.Option(metavar="FILE", help="A .csv of them, with the rejected fixes.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="The residuals as .png, .svg or .pdf.")
    ] = None,
    element_set: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A TLE or OMM, to name the object and check the clock."),
    ] = None,
    id: Annotated[int | None, typer.Option(metavar="N", help="The catalog number.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The object's name.")] = None,
    manoeuvres: Annotated[
        str | None, typer.Option(metavar="FILE", help="A CSV file of the object's burns.")
    ] = None,
    drag_uncertainty: Annotated[
        float, typer.Option(metavar="SHARE", help="By how much the air to come may differ.")
    ] = 0.2,
    model_error: Annotated[
        float | None,
        distance_option(
            "--model-error",
            "What the forces leave out.  [default: 1m, or 0 with your own forces]",
            signed=True,
        ),
    ] = None,
    model: "fp.Forces | None",
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="No summary.")] = False,
) -> None:
    """Fit a state, B and a covariance to GNSS fixes.

    Without --forces, the model is full, with --degree 70, --tides and --ellipsoid. For a TLE, save
    the orbit as .npz and give that to fit-tle.
    """
    for target in out or []:
        if target.lower().endswith((".tle", ".3le")):
            raise fp.InputError(
                f"--out is {target}, but the orbit is a state vector. Save it as orbit.npz, and "
                f"then run: fastprop fit-tle orbit.npz --out {target}"
            )
        require_file(target, "--out", [".npz", ".csv"])
    if residuals is not None:
        require_file(residuals, "--residuals", [".csv"])
        if residuals in (out or []):
            raise fp.InputError(f"both --out and --residuals are {residuals}; give two names.")
    if plot is not None:
        require_picture(plot)
    orbit = fp.determine_orbit(
        fixes,
        forces=model,
        manoeuvres=manoeuvres,
        element_set=element_set,
        id=id,
        name=name,
        drag_uncertainty=drag_uncertainty,
        model_error_m=None if model_error is None else 1000 * model_error,
    )
    for target in out or []:
        orbit.catalog.save(target)
    if residuals is not None:
        orbit.save_residuals(residuals)
    if plot is not None:
        with new_picture(plot) as figure:
            fp.plot.residuals(orbit, ax=figure.add_subplot())
    if not quiet:
        print(orbit.summary())
        if written := [*(out or []), *filter(None, (residuals, plot))]:
            print(f"output    {', '.join(written)}", file=sys.stderr)
