"""The private modules that the pickles of release 0.1 name, and where their classes are now."""

import collections
import functools
import importlib
import sys
from types import ModuleType

_PUBLIC = {
    "_catalog": ("Catalog", "Rejected"),
    "_conjunctions": ("ClosePair", "Conjunctions", "Encounter"),
    "_density": ("DensityTable",),
    "_ephemeris": ("Ephemeris",),
    "_errors": ("InputError", "InputWarning"),
    "_forces": ("Forces",),
    "_gravity": ("GravityField",),
    "_lobatto": ("GridTrack", "GridTrajectories", "LobattoGrid"),
    "_methods": ("GaussJackson", "RK4", "RK45"),
    "_report": ("Report",),
    "_status": ("Status",),
    "_trajectories": ("Trajectories",),
}
# These come back as bare values, which the class that holds them takes apart.
_PRIVATE = {"_columns": ("Columns",), "kernels.chebyshev": ("Pieces",)}


class Columns:
    """It has the attributes that the pickle gives it."""


Pieces = collections.namedtuple("Pieces", ["first", "spans", "series"])


def install() -> None:
    """Let `pickle` find the old names. Nothing is loaded until it asks for one."""
    for home, table in (("fastprop", _PUBLIC), (__name__, _PRIVATE)):
        for old, names in table.items():
            path = f"fastprop.{old}"
            try:
                module = importlib.import_module(path)  # some are still packages
            except ModuleNotFoundError:
                module = sys.modules.setdefault(path, ModuleType(path))
            vars(module)["__getattr__"] = functools.partial(_find, home, names)


def _find(home: str, names: tuple[str, ...], name: str) -> object:
    if name not in names:
        raise AttributeError(name)
    return getattr(sys.modules[home], name)
