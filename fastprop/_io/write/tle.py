"""Two-line element sets, with or without a name line."""

import re

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._catalog.columns import BSTAR, ECCENTRICITY, MEAN_MOTION, Columns
from fastprop._catalog.numbering import ALPHA_5, MAX_CATALOG_NUMBER
from fastprop._catalog.published import (
    TLE_DECIMALS,
    TLE_TICK_NS,
    in_tle_digits,
    published_of,
    tle_clock,
    tle_exponential,
)
from fastprop._io.syntax.numerals import CHECKSUM_TABLE
from fastprop._io.write.catalog_limits import Loss, on_one_line, refuse
from fastprop._io.write.omm import stated_bookkeeping

_LARGEST_ID = (10 + len(ALPHA_5)) * 10_000 - 1
_FIRST_YEAR, _LAST_YEAR = 1957, 2056
_DESIGNATOR = re.compile(r"(\d{4})-(\d{3}[A-Z]{0,3})", re.ASCII)
_OWN_LABEL = re.compile(r"(?!\d{5})[ \dA-Z-]{0,8}", re.ASCII)
_USE_OMM = "Save it as OMM: .csv, .json, .xml or .kvn."
_NOTICEABLE = 0.01  # of the last digit: less than this is no rounding worth a word


def tle_text(columns: Columns, with_names: bool) -> tuple[str, list[Loss]]:
    """The file, and what it lacks."""
    numbers, clock = tle_numbers(columns), tle_clock(columns.epochs)
    epochs, published = _epochs(columns, clock), published_of(columns.elements)
    rounded = in_tle_digits(published)
    refuse(
        columns,
        (rounded[:, ECCENTRICITY] >= 1) | (rounded[:, MEAN_MOTION] <= 0),
        f"has elements that are no orbit once they are rounded to a TLE's digits. {_USE_OMM}",
    )
    designators = list(map(_designator, columns.designators.tolist()))
    first_rate, second_rate, set_number, revolution, kind, letter = stated_bookkeeping(columns).T
    too_fast = (abs(first_rate.round(8)) >= 1) | (abs(second_rate) >= 1e8)
    first_rate, second_rate = np.where(too_fast, 0.0, [first_rate.round(8), second_rate])
    ones = map(
        "1 {}{:c} {:8} {} {} {} {} {:.0f} {:4.0f}".format,
        numbers,
        letter.astype(int).tolist(),
        (field or "" for field in designators),
        epochs,
        (f"{rate + 0.0: .8f}".replace("0.", ".") for rate in first_rate.tolist()),
        _exponentials(second_rate),
        _exponentials(published[:, BSTAR]),
        kind.tolist(),
        (set_number % 10**4).tolist(),  # both counters start again, as in published sets
    )
    twos = (
        f"2 {number} {i:8.4f} {node:8.4f} {1e7 * e:07.0f} {perigee:8.4f} {anomaly:8.4f} "
        f"{n:11.8f}{count % 10**5:5.0f}"
        for number, (n, e, i, node, perigee, anomaly, _), count in zip(
            numbers, rounded.tolist(), revolution.tolist(), strict=True
        )
    )
    names = on_one_line(columns.names)
    text = "".join(
        (f"0 {name}".strip() + "\n") * with_names + _with_checksum(one) + _with_checksum(two)
        for name, one, two in zip(names, ones, twos, strict=True)
    )
    is_rounded = _is_rounded(published, rounded)
    is_rounded |= abs(time.utc_to_tai(clock) - columns.epochs) > _NOTICEABLE * TLE_TICK_NS
    return text, [
        Loss((columns.names != "") & (not with_names), "the name", ".3le"),
        Loss(np.array([field is None for field in designators]), "the designator", "OMM"),
        Loss(is_rounded, "the last digits", "OMM"),
        Loss(too_fast, "the derivatives of the mean motion", "OMM"),
    ]


def tle_numbers(columns: Columns) -> list[str]:
    ids = columns.ids
    refuse(
        columns,
        (ids < 0) | (ids > MAX_CATALOG_NUMBER),
        f"has no catalog number, which a TLE needs. Give it one of up to {_LARGEST_ID}, with "
        "--catalog-number or load's catalog_numbers; or save it as OMM, which needs none.",
    )
    refuse(columns, ids > _LARGEST_ID, f"has a number over a TLE's {_LARGEST_ID}. {_USE_OMM}")
    return [
        f"{id:05}" if id < 10**5 else f"{ALPHA_5[id // 10**4 - 10]}{id % 10**4:04}"
        for id in ids.tolist()
    ]


def _epochs(columns: Columns, clock: Ints) -> list[str]:
    new_years = clock.astype("datetime64[ns]").astype("datetime64[Y]")
    years = new_years.astype(np.int64) + 1970
    refuse(
        columns,
        (years < _FIRST_YEAR) | (years > _LAST_YEAR),
        lambda row: (
            f"has an epoch in {years[row]}, but a TLE's years run from {_FIRST_YEAR} to "
            f"{_LAST_YEAR}. {_USE_OMM}"
        ),
    )
    in_leap_second = abs(time.utc_to_tai(clock) - columns.epochs) > TLE_TICK_NS
    refuse(columns, in_leap_second, f"has its epoch at a leap second, which no TLE can. {_USE_OMM}")
    ticks = (clock - new_years.astype("datetime64[ns]").astype(np.int64)) // TLE_TICK_NS
    return [
        f"{year % 100:02}{count // 10**8 + 1:03}.{count % 10**8:08}"
        for year, count in zip(years.tolist(), ticks.tolist(), strict=True)
    ]


def _designator(label: str) -> str | None:
    """1998-067A as 98067A; None for what the field cannot hold."""
    if match := _DESIGNATOR.fullmatch(label):
        return match[1][2:] + match[2] if _FIRST_YEAR <= int(match[1]) <= _LAST_YEAR else None
    return label if _OWN_LABEL.fullmatch(label) else None


def _exponentials(values: Floats) -> list[str]:
    """-0.12345e-4 as -12345-4."""
    mantissas, exponents = (part.astype(int).tolist() for part in tle_exponential(values))
    return list(map("{: 06}{:+}".format, mantissas, exponents))


def _is_rounded(published: Floats, rounded: Floats) -> Bools:
    changes = (rounded - published + 180) % 360 - 180
    last_digits = 10.0 ** -np.array(TLE_DECIMALS)
    of_orbit = (abs(changes[:, :BSTAR]) > _NOTICEABLE * last_digits).any(axis=1)
    return of_orbit | ~np.isclose(rounded[:, BSTAR], published[:, BSTAR], rtol=1e-7, atol=0)


def _with_checksum(line: str) -> str:
    return f"{line}{sum(line.encode().translate(CHECKSUM_TABLE)) % 10}\n"
