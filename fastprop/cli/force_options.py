"""The options that choose the forces."""

from typing import Annotated

import typer

import fastprop as fp


def force_options(
    forces: Annotated[
        str, typer.Option(metavar="NAME", help="two-body, j2, j2+drag or full.")
    ] = "j2+drag",
) -> fp.Forces | str:
    """The force model that the options describe."""
    return forces
