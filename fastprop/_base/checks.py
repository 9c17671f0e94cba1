"""Checks of plain arguments: numbers, names, arrays and sizes."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from fastprop._base import cgroups
from fastprop._base.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} is {shown(value)}; give a finite number.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} is {shown(value)}; give a number {_range(low, high)}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} is {shown(value)}; give a positive number.")
    return float(value)


def whole(value: Any, name: str, low: int, high: float = math.inf) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not low <= value <= high:
        raise InputError(f"{name} is {shown(value)}; give a whole number {_range(low, high)}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    """True or False, and nothing that merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {shown(value)}; give True or False.")
    return bool(value)


def one_of(value: Any, name: str, known: Collection[str]) -> str:
    """One of the known names, in any letter case."""
    if not isinstance(value, str) or value.strip().lower() not in known:
        raise InputError(f"unknown {name} {shown(value)}; choose from {', '.join(known)}.")
    return value.strip().lower()


def floats(value: Any, name: str) -> Floats:
    """A fresh float64 array of real numbers; masked entries become NaN."""
    if hasattr(value, "unit") or hasattr(value, "units"):
        raise InputError(f"{name} carries a unit; give plain numbers in km, s, kg and m².")
    try:
        if np.asarray(value).dtype.kind in "cmM":
            raise TypeError(f"its type is {np.asarray(value).dtype}")
        if not isinstance(value, list) or not all(type(item) in (int, float) for item in value):
            value = np.ma.filled(np.ma.asarray(value, np.float64), np.nan)
        return np.array(value, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of real numbers ({error}).") from None


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and without NumPy's wrappers."""
    text = repr(value.item() if isinstance(value, np.number | np.str_) else value)
    return text if len(text) <= 80 else text[:77] + "..."


def size_text(size_bytes: float) -> str:
    """A size in the largest decimal unit that leaves a number of 1 or more."""
    for unit, factor in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size_bytes >= factor:
            return f"{size_bytes / factor:,.1f} {unit}"
    return f"{size_bytes / 1e3:.1f} kB"


def free_memory() -> int:
    """Bytes that this process can still take, inside a container's or a job's limit too."""
    return int(min(psutil.virtual_memory().available, cgroups.memory_left()))


def require_memory(size_bytes: float, what: str, way_out: str) -> None:
    """Refuse, before anything is allocated, what would not fit in memory."""
    if size_bytes > 50e6 and size_bytes > (free := free_memory()):
        raise InputError(
            f"{what} would take {size_text(size_bytes)}, but {size_text(free)} of memory is free. "
            f"{way_out}"
        )


def _range(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
