"""The options of every command that propagates."""

from typing import Annotated, TypeAlias

import typer

import fastprop as fp
from fastprop.cli._quantities import duration_option

Method: TypeAlias = "fp.GaussJackson | fp.RK45 | fp.RK4 | str"

Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Such as 2024-11-01T00:00:00Z, now, or epoch for each object's own.  [default: the "
        "newest epoch]",
    ),
]
Frame = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="teme, gcrf, eme2000, itrf or inertial.  [default: the input's]"
    ),
]
SegmentsPerOrbit = Annotated[
    int | None, typer.Option(metavar="N", help="The grid's segments in a period.  [default: 16]")
]
Nodes = Annotated[
    int | None, typer.Option(metavar="N", help="The grid's nodes in a segment.  [default: 32]")
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="[default: one for each core that may be used]")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="No progress and no summary.")]

_METHODS_OF = {
    "--steps-per-orbit": ("gauss-jackson", "rk4"),
    "--rtol": ("rk45",),
    "--rk4-step": ("rk4",),
}


def method_options(
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="gauss-jackson, rk45, rk4, kepler, sgp4, auto or mean-elements."
        ),
    ] = "gauss-jackson",
    steps_per_orbit: Annotated[
        float | None,
        typer.Option(metavar="N", help="Steps of gauss-jackson or rk4 on a circular orbit."),
    ] = None,
    rtol: Annotated[
        float | None, typer.Option(metavar="X", help="The relative tolerance of rk45.")
    ] = None,
    rk4_step: Annotated[
        float | None, duration_option("--rk4-step", "One step of rk4 for all objects.")
    ] = None,
) -> Method:
    """The method with its settings. A setting of another method is an error."""
    name = method.strip().lower()
    settings = {"--steps-per-orbit": steps_per_orbit, "--rtol": rtol, "--rk4-step": rk4_step}
    for option, value in settings.items():
        methods = _METHODS_OF[option]
        if value is not None and name not in methods:
            raise fp.InputError(
                f"{option} is no setting of the method {method}; give --method "
                f"{' or '.join(methods)}."
            )
    if steps_per_orbit is not None and rk4_step is not None:
        raise fp.InputError("both --steps-per-orbit and --rk4-step are given; give one of them.")
    if steps_per_orbit is not None:
        integrator = fp.RK4 if name == "rk4" else fp.GaussJackson
        return integrator(steps_per_orbit=steps_per_orbit)
    if rk4_step is not None:
        return fp.RK4(step_s=rk4_step)
    return name if rtol is None else fp.RK45(rtol=rtol)
