"""Plots that a command saves."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fastprop.cli._files import require_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_picture(name: str, option: str = "--plot") -> Path:
    """The path that an option names, if a picture can be saved there."""
    return require_file(name, option, [".png", ".svg", ".pdf"])


@contextlib.contextmanager
def new_picture(name: str, size: tuple[float, float] = (8, 4.8)) -> "Iterator[Figure]":
    """A figure of so many inches, which is saved if the block ends well."""
    from matplotlib.figure import Figure  # slow to import; without pyplot it needs no display

    from fastprop._io.write.atomic import new_file

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    yield figure
    figure.savefig(image, format=Path(name).suffix[1:].lower(), dpi=150)
    with new_file(require_picture(name), image.tell()) as file:
        file.write(image.getvalue())
