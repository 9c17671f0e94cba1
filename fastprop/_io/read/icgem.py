"""Gravity fields in the ICGEM format (.gfc): a header of keywords, then the coefficients."""

import io
import math
from collections.abc import Iterator

import numpy as np

from fastprop._base.checks import Floats, shown
from fastprop._base.errors import InputError, warn
from fastprop._io.syntax.text_file import TextFile

_VARYING = ("trnd", "dot", "acos", "asin")
_TIDE_SYSTEMS = {"tide": "tide_free", "zero": "zero_tide", "mean": "mean_tide"}


def read(source: TextFile, max_degree: int) -> tuple[str, float, float, Floats, Floats, str]:
    """The name, μ in km³/s², the radius in km, normalised C and S, and the tide system."""
    file, numbered = source.name, enumerate(io.StringIO(source.text), 1)
    header = _header(numbered, file)
    mu, radius, declared = (
        _header_number(header, key, file) for key in ("gravity_constant", "radius", "max_degree")
    )
    if not (abs(mu / 3.986e14 - 1) < 0.01 and abs(radius / 6.378e6 - 1) < 0.01):
        raise InputError(
            f"{file}: the gravity constant is {mu:g} and the radius {radius:g}, which are not the "
            "Earth's in m³/s² and m. Give a field of the Earth."
        )
    norm = header.get("norm", "fully_normalized").lower()
    if norm not in ("fully_normalized", "unnormalized"):
        raise InputError(f"{file}: norm is {norm!r}; give fully_normalized or unnormalized.")

    size = min(max(int(declared), 2), max_degree) + 1
    pairs = np.full((size, size, 2), np.nan)
    varies = False
    for number, line in numbered:
        words = line.lower().split()
        if not words:
            continue
        if words[0] in _VARYING:
            varies = True
            continue
        n, m, pair = _coefficient(words, f"{file} line {number}")
        if n >= size:
            continue
        if not np.isnan(pairs[n, m, 0]):
            raise InputError(
                f"{file} line {number}: degree {n}, order {m} stands twice. Give a static "
                "field, not one with several periods of validity."
            )
        pairs[n, m] = pair if norm == "fully_normalized" else _normalised(pair, n, m)
    missing = np.isnan(pairs[..., 0]) & np.tri(size, dtype=bool)
    missing[:2] = False  # degrees 0 and 1 may be left out
    if missing.any():
        n, m = np.argwhere(missing)[0]
        raise InputError(f"{file} lacks degree {n}, order {m}. Is it cut off? Fetch it again.")
    if varies:
        warn(f"{file}: the terms that vary with time are left out.")
    c, s = np.moveaxis(np.nan_to_num(pairs), 2, 0)
    first_letters = header.get("tide_system", "")[:4].lower()  # some write "zero tide"
    tide_system = _TIDE_SYSTEMS.get(first_letters, "unknown")
    return header.get("modelname", file), mu / 1e9, radius / 1e3, c, s, tide_system


def _header(numbered: Iterator[tuple[int, str]], file: str) -> dict[str, str]:
    header: dict[str, str] = {}
    for _, line in numbered:
        words = line.split()
        if not words:
            continue
        key = words[0].lower().removeprefix("earth_")
        if key.startswith("end_of_head"):
            return header
        if key.startswith("begin_of_head"):
            header.clear()  # what stood before was prose
        header[key] = words[1] if len(words) > 1 else ""
    raise InputError(
        f"{file} has no end_of_head line; give a gravity field in ICGEM's .gfc format."
    )


def _number(text: str) -> float:
    """A finite number, also with Fortran's D for its exponent."""
    value = float(text.lower().replace("d", "e"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _header_number(header: dict[str, str], key: str, file: str) -> float:
    try:
        return _number(header[key])
    except (KeyError, ValueError):
        found = shown(header[key]) if key in header else "missing"
        raise InputError(f"{file}: the header's {key} is {found}; give a number.") from None


def _coefficient(words: list[str], place: str) -> tuple[int, int, tuple[float, float]]:
    try:
        n, m, c, s = int(words[1]), int(words[2]), _number(words[3]), _number(words[4])
        # From degree 2 on nothing is larger than J2, so a larger number has lost its exponent.
        if words[0] in ("gfc", "gfct") and 0 <= m <= n and (n < 2 or math.hypot(c, s) < 2e-3):
            return n, m, (c, s)
    except (IndexError, ValueError):
        pass
    raise InputError(
        f"{place}: {shown(' '.join(words))} is not a line of coefficients, such as "
        '"gfc 2 0 -4.8417e-04 0.0". Correct it, or fetch the file again.'
    )


def _normalised(pair: tuple[float, float], n: int, m: int) -> tuple[float, float]:
    k = 1 if m == 0 else 2
    factor = math.sqrt(math.perm(n + m, 2 * m) / (k * (2 * n + 1)))
    c, s = pair
    return c * factor, s * factor
