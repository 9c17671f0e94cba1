"""The options that choose the forces."""

import warnings
from typing import Annotated, Any

import typer

import fastprop as fp
from fastprop.cli._quantities import distance_option
from fastprop.cli._run_options import Method

_DEFAULT = "j2+drag"


def _switch(name: str, help: str) -> Any:
    return typer.Option(f"--{name}/--no-{name}", show_default=False, help=help)


def force_options(
    forces: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="two-body, j2, j2+drag or full, as the options below change it."
        ),
    ] = _DEFAULT,
    degree: Annotated[
        int | None,
        typer.Option(metavar="N", help="0 for a point mass, 2 for J2, up to 70 for harmonics."),
    ] = None,
    order: Annotated[
        int | None, typer.Option(metavar="N", help="[default: the degree, but 0 for J2]")
    ] = None,
    gravity: Annotated[
        str | None, typer.Option(metavar="FILE", help="An ICGEM .gfc field.  [default: EGM2008]")
    ] = None,
    drag: Annotated[bool | None, _switch("drag", "Air drag.")] = None,
    sun: Annotated[bool | None, _switch("sun", "The Sun's gravity.")] = None,
    moon: Annotated[bool | None, _switch("moon", "The Moon's gravity.")] = None,
    srp: Annotated[bool | None, _switch("srp", "Solar radiation pressure.")] = None,
    tides: Annotated[bool | None, _switch("tides", "The solid Earth's tides.")] = None,
    relativity: Annotated[bool | None, _switch("relativity", "General relativity.")] = None,
    rotating_atmosphere: Annotated[
        bool | None, _switch("rotating-atmosphere", "The air turns with the Earth.")
    ] = None,
    ellipsoid: Annotated[
        bool | None, _switch("ellipsoid", "Altitude counts from WGS-84, not from a sphere.")
    ] = None,
    density: Annotated[
        str | None, typer.Option(metavar="FILE", help="A CSV table of the air's density.")
    ] = None,
    f107: Annotated[
        float | None,
        typer.Option(metavar="SFU", help="Use NRLMSIS at this solar flux; 150 with --ap alone."),
    ] = None,
    ap: Annotated[
        float | None,
        typer.Option(metavar="X", help="Use NRLMSIS at this Ap index; 15 with --f107 alone."),
    ] = None,
    space_weather: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Use NRLMSIS in the weather of CelesTrak's SW-All.csv."),
    ] = None,
    msis: Annotated[
        str | None,
        typer.Option(metavar="2.1|00", help="Its version, with --space-weather.  [default: 2.1]"),
    ] = None,
    mu: Annotated[
        float | None,
        typer.Option(metavar="X", help="In km^3/s^2.  [default: 398600.4418, or the field's]"),
    ] = None,
    radius: Annotated[
        float | None,
        distance_option("--earth-radius", "At the equator.  [default: 6378.137km]", "--radius"),
    ] = None,
    j2: Annotated[
        float | None, typer.Option(metavar="X", help="Without harmonics.  [default: 1082.63e-6]")
    ] = None,
    reentry_altitude: Annotated[
        float | None,
        distance_option("--reentry-altitude", "Objects end there.  [default: 100km]", signed=True),
    ] = None,
) -> "fp.Forces":
    """The force model that the options describe. A setting that would do nothing is an error."""
    changes = _given(
        degree=degree,
        order=order,
        gravity=gravity,
        mu_km3_s2=mu,
        radius_km=radius,
        j2=j2,
        drag=drag,
        sun=sun,
        moon=moon,
        srp=srp,
        tides=tides,
        relativity=relativity,
        ellipsoid=ellipsoid,
        rotating_atmosphere=rotating_atmosphere,
        reentry_altitude_km=reentry_altitude,
        density=_atmosphere(space_weather, msis, density, _given(f107=f107, ap=ap)),
    )
    model = fp.Forces.named(forces, **changes)
    of_drag = _given(
        density=density,
        f107=f107,
        ap=ap,
        space_weather=space_weather,
        rotating_atmosphere=rotating_atmosphere or None,
    )
    if of_drag and not model.drag:
        raise fp.InputError(f"{_first_flag(of_drag)} is a setting of drag; add --drag.")
    of_gravity = _given(gravity=gravity, j2=j2)
    if of_gravity and model.degree < 2:
        raise fp.InputError(
            f"{_first_flag(of_gravity)} does nothing to a point mass; add --degree 2 or more."
        )
    return model


def warn_if_unused(
    forces: "fp.Forces", method: Method, catalog: "fp.Catalog", start: str | None, span_s: float
) -> None:
    """Say so if forces were chosen, but every object follows SGP4 or its ephemeris all the way."""
    import numpy as np

    from fastprop._base import time
    from fastprop._catalog.catalog import columns_of
    from fastprop._propagators.leg_checks import leaves_table
    from fastprop._propagators.options import RunOptions
    from fastprop._propagators.sources import has_mean_elements

    if forces == fp.Forces():
        return
    columns = columns_of(catalog)
    options = RunOptions.of(columns, start, method, forces, None, None)
    if not options.followed(columns).all() or columns.has_burns.any():
        return
    starts, limits_s = options.starts(columns), (min(span_s, 0), max(span_s, 0))
    time.require_in_calendar(starts, *limits_s, "duration_s")
    firsts, lasts = (time.after(starts, limit_s) for limit_s in limits_s)
    if leaves_table(columns, np.arange(len(columns)), firsts, lasts).any():
        return
    sources = "every object here follows its ephemeris or SGP4"
    if has_mean_elements(columns).all():
        sources = "SGP4 propagates every object here"
    warnings.warn(
        f"{sources}, so the forces {forces} are not used. To use them, add --method "
        "gauss-jackson, and perhaps --fit.",
        fp.InputWarning,
        stacklevel=2,
    )


def _atmosphere(
    weather: str | None, version: str | None, table: str | None, activity: dict[str, float]
) -> "fp.MSIS | fp.DensityTable | None":
    if weather is None:
        if version is not None:
            raise fp.InputError("--msis is a setting of --space-weather; add --space-weather FILE.")
        return _density_table(table, activity)
    if rivals := _given(density=table, **activity):
        raise fp.InputError(
            f"both --space-weather and {_first_flag(rivals)} are given; give one of them."
        )
    return fp.MSIS(fp.SpaceWeather.load(weather), **_given(version=version))


def _density_table(path: str | None, activity: dict[str, float]) -> "fp.DensityTable | None":
    if path is None:
        return fp.DensityTable.from_msis(**activity) if activity else None
    if activity:
        raise fp.InputError(
            f"both --density and {_first_flag(activity)} are given; give one of them."
        )
    return fp.DensityTable.load(path)


def _first_flag(options: dict[str, Any]) -> str:
    return "--" + next(iter(options)).replace("_", "-")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
