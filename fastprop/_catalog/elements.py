"""Keplerian elements, Kepler's equation, and the size and shape of an orbit."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Floats
from fastprop._base.constants import EARTH_RADIUS_KM, MU_KM3_S2
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public

MAX_RADIUS_KM = 5e6  # every orbit given in metres exceeds it; no Earth orbit given in km does

# An eccentricity, or the sine of an inclination, that counts as 0. It is 0.4 mm at the Moon.
_NEGLIGIBLE = 1e-12
_MOST_ITERATIONS = 60


@public
@dataclass(frozen=True, eq=False)
class Elements(Versioned):
    """Keplerian elements, as arrays of one shape. They are NaN where there is no state.

    Angles run from 0 to 360°. An equatorial orbit has its node on the x axis, and a circular one
    its perigee at the node.

    Attributes:
        a_km: The semi-major axis; negative for an unbound orbit.
        e: The eccentricity.
        i_deg: The inclination, up to 180°.
        raan_deg: The right ascension of the ascending node.
        argp_deg: The argument of perigee.
        true_anomaly_deg: The angle from the perigee.
        mean_anomaly_deg: For an unbound orbit it is e sinh H - H, and negative before the perigee.

    Example:
        >>> fp.example_catalog().elements.i_deg
    """

    a_km: Floats
    e: Floats
    i_deg: Floats
    raan_deg: Floats
    argp_deg: Floats
    true_anomaly_deg: Floats
    mean_anomaly_deg: Floats


ELEMENT_NAMES = tuple(field.name for field in fields(Elements))


class Conics(NamedTuple):
    """One entry an object. An unbound orbit has a NaN period and an infinite apogee."""

    eccentricity: Floats
    perigee_radius_km: Floats
    apogee_radius_km: Floats
    period_s: Floats


def conics_of_states(states: Floats, mu: float) -> Conics:
    """From (n, 6) states in axes that do not turn."""
    r, v = states[:, :3], states[:, 3:]
    r2, v2, radial = (np.einsum("ij,ij->i", a, b) for a, b in ((r, r), (v, v), (r, v)))
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse_a = 2 / np.sqrt(r2) - v2 / mu
        semi_latus = np.maximum(r2 * v2 - radial**2, 0) / mu
        e = np.sqrt(np.maximum(1 - semi_latus * inverse_a, 0))
        a = np.where(inverse_a > 0, 1 / inverse_a, np.nan)
    apogee = np.where(inverse_a <= 0, np.inf, a * (1 + e))
    return Conics(e, semi_latus / (1 + e), apogee, 2 * np.pi * np.sqrt(a**3 / mu))


def conics_of_elements(period_s: Floats, e: Floats, mu: float) -> Conics:
    a = np.cbrt(mu * (period_s / (2 * np.pi)) ** 2)
    return Conics(e, a * (1 - e), a * (1 + e), period_s)


def elements_of_states(states: Floats, mu: float = MU_KM3_S2) -> Floats:
    """(7, n) osculating elements, as in ELEMENT_NAMES, of (n, 6) states in axes that do not turn.

    Each angle comes from an arctangent, and the argument of perigee is what the true anomaly leaves
    of the argument of latitude. So where two angles are ill-defined, their sum is still exact.
    """
    x, y, z, vx, vy, vz = np.ascontiguousarray(states.T)
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    r, h = np.sqrt(x * x + y * y + z * z), np.sqrt(hx * hx + hy * hy + hz * hz)
    semi_latus = h * h / mu
    with np.errstate(divide="ignore", invalid="ignore"):
        h_sin_i = np.hypot(hx, hy)
        equatorial = h_sin_i < _NEGLIGIBLE * h
        inclination = np.arctan2(np.where(equatorial, 0, h_sin_i), hz)
        node = np.where(equatorial, 0, np.arctan2(hx, -hy))
        cos, sin = np.cos(node), np.sin(node)
        latitude = np.arctan2(((y * cos - x * sin) * hz + z * h_sin_i) / h, x * cos + y * sin)

        e_cos, e_sin = semi_latus / r - 1, h * (x * vx + y * vy + z * vz) / (mu * r)
        e = np.hypot(e_cos, e_sin)
        circular = e < _NEGLIGIBLE
        true = np.where(circular, latitude, np.arctan2(e_sin, e_cos))
        # A parabola has no semi-major axis, so it becomes the nearest hyperbola.
        e = np.select([circular, (e == 1) & (h > 0)], [0, np.nextafter(1, 2)], e)
        # Near a parabola, only an axis that comes from e as it was rounded gives the perigee back.
        # That fails for a nearly radial orbit, whose axis comes from its energy.
        by_energy = 1 / (2 / r - (vx * vx + vy * vy + vz * vz) / mu)
        a = np.where(semi_latus > 1e-6 * r, semi_latus / ((1 - e) * (1 + e)), by_energy)
    mean = mean_anomaly(true, e)
    angles = [
        np.degrees(inclination),
        *map(whole_turn_deg, (node, latitude - true, true)),
        np.where(e < 1, whole_turn_deg(mean), np.degrees(mean)),
    ]
    return np.vstack([a, e, np.where(h > 0, angles, np.nan)])  # a radial fall has no plane


def whole_turn_deg(radians: Floats) -> Floats:
    """Angles in degrees from 0 up to 360. What rounding leaves just short of a turn is 0."""
    degrees = np.degrees(radians) % 360
    return np.where(degrees > 360 - 2e-13, 0.0, degrees)


def states_of_elements(elements: Floats, anomaly_name: str, mu: float = MU_KM3_S2) -> Floats:
    """(n, 6) states in axes that do not turn. Rows with `element_faults` are meaningless.

    `elements` is (6, n): the first five of ELEMENT_NAMES, and the anomaly that is named.
    """
    a, e, *angles, anomaly = elements
    inclination, node, perigee = np.radians(angles)
    with np.errstate(all="ignore"):
        within_a_turn = np.radians(anomaly - 360 * np.round(anomaly / 360))
        true = within_a_turn
        if anomaly_name == "mean_anomaly_deg":
            true = true_anomaly(np.where(e < 1, within_a_turn, np.radians(anomaly)), e)
        to_node = np.array([np.cos(node), np.sin(node), np.zeros_like(node)])
        cos_i = np.cos(inclination)
        ahead = np.array([-to_node[1] * cos_i, to_node[0] * cos_i, np.sin(inclination)])
        cos, sin = np.cos(perigee + true), np.sin(perigee + true)
        radial, transverse = cos * to_node + sin * ahead, cos * ahead - sin * to_node
        semi_latus, closeness = a * (1 - e) * (1 + e), 1 + e * np.cos(true)
        position = semi_latus / closeness * radial
        velocity = np.sqrt(mu / semi_latus) * (e * np.sin(true) * radial + closeness * transverse)
    return np.ascontiguousarray(np.vstack([position, velocity]).T)


def element_faults(elements: Floats, anomaly_name: str) -> dict[int, str]:
    """What is wrong with each impossible orbit given to `states_of_elements`, and the way out."""
    names = [*ELEMENT_NAMES[:5], anomaly_name]
    a, e, inclination, _, _, anomaly = elements
    columns = dict(zip(names, elements, strict=True))
    with np.errstate(all="ignore"):
        past_asymptote = 1 + e * np.cos(np.radians(anomaly)) <= 0
        rules = [
            *((~np.isfinite(columns[name]), name, "give a finite number") for name in names),
            (e < 0, "e", "give an eccentricity of 0 or more"),
            (e == 1, "e", "a parabola has no semi-major axis, so give its state vector"),
            ((e < 1) & (a <= 0), "a_km", "with e under 1, give a positive semi-major axis"),
            ((e > 1) & (a >= 0), "a_km", "with e over 1, give a negative semi-major axis"),
            (a * (1 - e) >= MAX_RADIUS_KM, "a_km", "that looks like metres, so divide by 1000"),
            (
                (e < 1) & (a * (1 + e) < EARTH_RADIUS_KM),
                "a_km",
                f"that orbit is inside the Earth. If it is an altitude, add {EARTH_RADIUS_KM}",
            ),
            ((inclination < 0) | (inclination > 180), "i_deg", "give an angle from 0 to 180"),
            (
                past_asymptote & (anomaly_name == "true_anomaly_deg"),
                anomaly_name,
                "this hyperbola never gets there. Give an angle between its asymptotes",
            ),
        ]
    faults: dict[int, str] = {}
    for broken, name, way_out in rules:
        for row in np.flatnonzero(broken).tolist():
            faults.setdefault(row, f"{name} is {columns[name][row]:.10g}; {way_out}.")
    return dict(sorted(faults.items()))


def given_anomaly(mean_deg: ArrayLike | None, true_deg: ArrayLike | None) -> tuple[str, ArrayLike]:
    """The name and the values of the one anomaly that is given."""
    if mean_deg is not None and true_deg is None:
        return "mean_anomaly_deg", mean_deg
    if true_deg is not None and mean_deg is None:
        return "true_anomaly_deg", true_deg
    raise InputError("give one of mean_anomaly_deg and true_anomaly_deg, and not both.")


def mean_anomaly(true: Floats, e: Floats) -> Floats:
    """From a true anomaly from -π to π, on an ellipse or a hyperbola. It has the same sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half_tangent = np.sqrt(abs(1 - e) / (1 + e)) * np.tan(true / 2)
        eccentric = 2 * np.where(e < 1, np.arctan(half_tangent), np.arctanh(half_tangent))
        return _keplers_equation(eccentric, e)


def true_anomaly(mean: Floats, e: Floats) -> Floats:
    """From a mean anomaly, which for an ellipse is from -π to π. No e may be 1."""
    size, gap = abs(mean), abs(1 - e)
    # The equation is convex, so Newton's method descends to the root from any bound above it.
    bound = np.where(e < 1, np.minimum(size / gap, np.pi), np.arcsinh(size / gap))
    eccentric = np.minimum(bound, np.cbrt(12 * size))
    for _ in range(_MOST_ITERATIONS):
        half_sine = np.where(e < 1, np.sin(eccentric / 2), np.sinh(eccentric / 2))
        step = (_keplers_equation(eccentric, e) - size) / (gap + 2 * e * half_sine**2)
        eccentric = eccentric - step
        if not (abs(step) > 1e-14 * eccentric).any():
            break
    half_tangent = np.where(e < 1, np.tan(eccentric / 2), np.tanh(eccentric / 2))
    return np.copysign(2 * np.arctan(np.sqrt((1 + e) / gap) * half_tangent), mean)


def _keplers_equation(eccentric: Floats, e: Floats) -> Floats:
    """E - e sin E, or e sinh H - H, in a form that keeps its digits near a parabola's perigee."""
    square = np.where(e < 1, -1, 1) * eccentric**2
    series = eccentric**3 * np.polyval([1 / math.factorial(k) for k in (11, 9, 7, 5, 3)], square)
    plain = np.where(e < 1, eccentric - np.sin(eccentric), np.sinh(eccentric) - eccentric)
    return abs(1 - e) * eccentric + e * np.where(abs(eccentric) < 0.1, series, plain)
