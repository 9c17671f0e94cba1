"""fastprop download: element sets or space weather from CelesTrak."""

import os
import sys
from typing import Annotated

import typer

import fastprop as fp


def download(
    what: Annotated[
        str,
        typer.Argument(
            metavar="GROUP|ID|space-weather",
            show_default=False,
            help="A group such as active or stations, a catalog number, or a launch (1998-067).",
        ),
    ],
    history: Annotated[
        bool,
        typer.Option(
            "--history", help="Add the sets of the last two weeks' downloads, for --forecast."
        ),
    ] = False,
) -> None:
    """Fetch a file from CelesTrak into the cache, once for each update, and print its path."""
    # As bytes: a shell must get the real path, whatever the terminal's encoding lacks.
    sys.stdout.buffer.write(os.fsencode(fp.download(what, history=history)) + b"\n")
