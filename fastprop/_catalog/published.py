"""Element sets in the units and the digits in which they are published."""

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats, Ints
from fastprop._catalog.columns import BSTAR, MEAN_ANOMALY, NODE, elements_from_published

TLE_DECIMALS = (8, 7, 4, 4, 4, 4)  # of the elements before B*
TLE_TICK_NS = time.DAY_NS // 10**8
_LEAST_EXPONENT = -9


def published_of(elements: Floats) -> Floats:
    """(n, 7) in rev/day and degrees, to rounding."""
    return elements / elements_from_published(np.ones(7))


def exactly_published(elements: Floats) -> Floats:
    """The same, as short decimals from which `elements_from_published` gives these very bits."""
    found = published_of(elements)
    short = np.reshape([float(f"{value:.14g}") for value in found.ravel().tolist()], found.shape)
    for other in (np.nextafter(found, np.inf), np.nextafter(found, -np.inf), found, short):
        found = np.where(elements_from_published(other) == elements, other, found)
    return found


def in_tle_digits(published: Floats) -> Floats:
    """Rounded as a TLE has them, with angles from 0 to below 360°."""
    rounded, turning = published.copy(), slice(NODE, MEAN_ANOMALY + 1)
    rounded[:, turning] %= 360
    for k, decimals in enumerate(TLE_DECIMALS):
        rounded[:, k] = rounded[:, k].round(decimals)
    rounded[:, turning] %= 360
    mantissas, exponents = tle_exponential(published[:, BSTAR])
    rounded[:, BSTAR] = mantissas / 10.0 ** (5 - exponents)
    return rounded + 0.0  # which makes 0 of -0


def tle_exponential(values: Floats) -> tuple[Floats, Floats]:
    """Five digits with their sign, and the exponent: 0.12345e-4 is 12345 and -4."""
    exponents = np.floor(np.log10(np.maximum(abs(values), 1e-300))) + 1
    exponents += abs(np.rint(values * 10.0 ** (5 - exponents.clip(-99)))) >= 1e5  # a carry
    exponents = exponents.clip(_LEAST_EXPONENT)
    mantissas = np.rint(values * 10.0 ** (5 - exponents))
    return mantissas, np.where(mantissas == 0, 0, exponents)


def tle_clock(instants: Ints) -> Ints:
    """The nearest reading of UTC, in ns, that a TLE's epoch can have."""
    readings = time.tai_to_utc(instants).astype(np.int64)
    return (readings + TLE_TICK_NS // 2) // TLE_TICK_NS * TLE_TICK_NS
