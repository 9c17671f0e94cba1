"""Any result as what a plot draws: one track an object."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats
from fastprop._base.errors import InputError
from fastprop._catalog.selection import rows_matching
from fastprop._trajectories.lobatto import GridTrajectories
from fastprop._trajectories.trajectories import Trajectories

Result = Trajectories | GridTrajectories


class Track(NamedTuple):
    """Values along one object's way, a row for each of its times, which ascend."""

    label: str
    times_s: Floats
    values: Floats


def as_text(name: str) -> str:
    """Matplotlib would take $ for mathematics."""
    return name.replace("$", r"\$")


def label_of(id: int, name: str) -> str:
    """An object's name in a legend or a title."""
    label = as_text(f"{name} [{id}]" if name else f"object {id}")
    # A legend leaves out every label that begins with an underscore.
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") else label


def plain_label(label: str) -> str:
    """A label for a message, without what `label_of` adds for matplotlib."""
    return label.removeprefix("\N{ZERO WIDTH SPACE}").replace(r"\$", "$")


def checked(result: Any, name: str = "result") -> Result:
    if not isinstance(result, Result):
        raise InputError(
            f"{name} is a {type(result).__name__}; give what fp.propagate, fp.propagate_grid or "
            "an Ephemeris's at() returns, and pick objects with ids=."
        )
    return result


def tracks_of(result: Result, values: Floats, ids: ArrayLike | None) -> list[Track]:
    """The `values`, which are laid out like the result's states, of the objects asked for."""
    tracks = []
    for i in range(len(result.ids)) if ids is None else rows_matching(result, ids, "ids"):
        if isinstance(result, Trajectories):
            order = np.argsort(result.times_s, kind="stable")
            times_s, own = result.times_s[order], values[i, order]
        else:
            segments = slice(*result.offsets[i : i + 2])
            times_s = result.times_s[segments].ravel()
            own = values[segments].reshape(len(times_s), *values.shape[2:])
        tracks.append(Track(label_of(result.ids[i], result.names[i]), times_s, own))
    return tracks
