"""The terms of near-Earth SGP4 that depend on the element set alone.

The theory and its symbols are those of Spacetrack Report No. 3 as revised by Vallado, Crawford,
Hujsak and Kelso, AIAA 2006-6753, with WGS-72. Lengths are in Earth radii and times in minutes.
"""

import math
from typing import NamedTuple

from fastprop.kernels.simd.jit import routine
from fastprop.kernels.simd.lanes import Array

RADIUS_KM = 6378.135
KE = 60.0 / math.sqrt(RADIUS_KM**3 / 398600.8)
J2, J3, J4 = 0.001082616, -0.00000253881, -0.00000165597
DEEP_SPACE_PERIOD_MIN = 225.0


class Terms(NamedTuple):
    # The elements, with the mean motion in Brouwer's sense.
    n: float
    a: float
    e: float
    sin_i: float
    cos_i: float
    node: float
    perigee: float
    anomaly: float
    # Secular rates under gravity.
    node_rate: float
    perigee_rate: float
    anomaly_rate: float
    # Drag. `shrink` and `lead` are the coefficients of t ... t⁴ in sqrt(a) and of t² ... t⁵ in the
    # mean longitude.
    shrink: tuple[float, float, float, float]
    lead: tuple[float, float, float, float]
    node_drag: float
    perigee_drag: float
    anomaly_drag: float
    e_drag: float
    e_wave: float
    eta: float
    # Long-period terms of J3.
    long_y: float
    long_l: float


@routine
def terms_of(elements: Array) -> Terms:
    """From the mean motion, e, i, node, argument of perigee, mean anomaly and B*."""
    kozai, e, perigee, bstar = elements[0], elements[1], elements[4], elements[6]
    sin_i, cos_i = math.sin(elements[2]), math.cos(elements[2])
    cos2, beta2 = cos_i * cos_i, 1.0 - e * e
    beta, p2 = math.sqrt(beta2), 3.0 * cos2 - 1.0

    oblate = 0.75 * J2 * p2 / (beta * beta2)
    a = (KE / kozai) ** (2 / 3)
    delta = oblate / (a * a)
    a *= 1.0 - delta * (1 / 3 + delta * (1.0 + 134 / 81 * delta))
    n = kozai / (1.0 + oblate / (a * a))
    a = (KE / n) ** (2 / 3)

    inv_p2 = 1.0 / (a * beta2) ** 2
    first = 1.5 * J2 * inv_p2 * n
    second, fourth = 0.5 * first * J2 * inv_p2, -15 / 32 * J4 * inv_p2 * inv_p2 * n
    anomaly_rate = n + beta * (first * p2 / 2 + second * (13 + cos2 * (137 * cos2 - 78)) / 16)
    perigee_rate = (
        first * (5 * cos2 - 1) / 2
        + second * (7 + cos2 * (395 * cos2 - 114)) / 16
        + fourth * (3 + cos2 * (49 * cos2 - 36))
    )
    node_rate = cos_i * (second * (4 - 19 * cos2) / 2 + 2 * fourth * (3 - 7 * cos2) - first)

    # The density falls as ((q₀ - s) / (r - s))⁴, and s comes down with a low perigee.
    perigee_km = (a * (1.0 - e) - 1.0) * RADIUS_KM
    s_km = min(max(perigee_km - 78.0, 20.0), 78.0)
    s = 1.0 + s_km / RADIUS_KM
    xi = 1.0 / (a - s)
    eta = a * e * xi
    eta2, e_eta = eta * eta, e * eta
    psi2 = abs(1.0 - eta2)
    density = ((120.0 - s_km) / RADIUS_KM * xi) ** 4
    scale = density / psi2**3.5

    sphere = a * (1.0 + 1.5 * eta2 + e_eta * (4.0 + eta2))
    c1 = bstar * scale * n * (sphere + 0.375 * J2 * xi / psi2 * p2 * (8 + 3 * eta2 * (8 + eta2)))
    c3 = -2.0 * density * xi * J3 / J2 * n * sin_i / e if e > 1e-4 else 0.0
    secular = -3.0 * p2 * (1.0 - 2.0 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
    periodic = 0.75 * (1.0 - cos2) * (2.0 * eta2 - e_eta * (1.0 + eta2)) * math.cos(2.0 * perigee)
    bulge = J2 * xi / (a * psi2) * (secular + periodic)
    c4 = 2.0 * n * scale * a * beta2 * (eta * (2.0 + 0.5 * eta2) + e * (0.5 + 2.0 * eta2) - bulge)
    c5 = 2.0 * scale * a * beta2 * (1.0 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    d2 = 4.0 * a * xi * c1 * c1
    d3 = d2 * xi * c1 / 3.0 * (17.0 * a + s)
    d4 = d2 * xi * c1 / 6.0 * a * xi * (221.0 * a + 31.0 * s) * c1
    lead3 = d2 + 2.0 * c1 * c1
    lead4 = (3.0 * d3 + c1 * (12.0 * d2 + 10.0 * c1 * c1)) / 4
    lead5 = (3.0 * d4 + 12.0 * c1 * d3 + 6.0 * d2 * d2 + 15.0 * c1 * c1 * (2.0 * d2 + c1 * c1)) / 5
    anomaly_drag = -2 / 3 * density * bstar / e_eta if e > 1e-4 else 0.0
    full = 0.0 if perigee_km < 220.0 else 1.0  # below, the theory drops the higher terms

    return Terms(
        n=n,
        a=a,
        e=e,
        sin_i=sin_i,
        cos_i=cos_i,
        node=elements[3],
        perigee=perigee,
        anomaly=elements[5],
        node_rate=node_rate,
        perigee_rate=perigee_rate,
        anomaly_rate=anomaly_rate,
        shrink=(c1, full * d2, full * d3, full * d4),
        lead=(1.5 * c1, full * lead3, full * lead4, full * lead5),
        node_drag=-3.5 * beta2 * first * cos_i * c1,
        perigee_drag=full * bstar * c3 * math.cos(perigee),
        anomaly_drag=full * anomaly_drag,
        e_drag=bstar * c4,
        e_wave=full * bstar * c5,
        eta=eta,
        long_y=-0.5 * J3 / J2 * sin_i,
        long_l=-0.25 * J3 / J2 * sin_i * (3.0 + 5.0 * cos_i) / max(1.0 + cos_i, 1.5e-12),
    )
