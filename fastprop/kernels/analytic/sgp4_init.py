"""The terms of SGP4 that depend on the element set alone.

The theory is that of Spacetrack Report No. 3 as revised by Vallado, Crawford, Hujsak and Kelso,
AIAA 2006-6753, with WGS-72. Names follow the code published with that paper (`initl`, `sgp4init`).
Lengths are in Earth radii and times in minutes.
"""

import math
from typing import NamedTuple

from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import routine

RADIUS_KM = 6378.135
KE = 60.0 / math.sqrt(RADIUS_KM**3 / 398600.8)
J2, J3, J4 = 0.001082616, -0.00000253881, -0.00000165597
DEEP_SPACE_PERIOD_MIN = 225.0


class Terms(NamedTuple):
    """Named as in Vallado's code; the comments give the report's symbols."""

    # The elements at the epoch, with the mean motion in Brouwer's sense.
    no_unkozai: float  # n₀''
    ao: float  # a₀''
    ecco: float  # e₀
    inclo: float
    sinio: float
    cosio: float  # θ
    nodeo: float  # Ω₀
    argpo: float  # ω₀
    mo: float  # M₀
    # Secular rates under gravity.
    nodedot: float
    argpdot: float
    mdot: float
    # Drag.
    tempa_cof: tuple[float, float, float, float]  # C₁, D₂, D₃, D₄: of t ... t⁴ in sqrt(a)
    templ_cof: tuple[float, float, float, float]  # t2cof ... t5cof: of t² ... t⁵ in the longitude
    nodecf: float  # of t² in the node
    omgcof: float  # of δω
    xmcof: float  # of δM
    bstar_cc4: float  # B* C₄
    bstar_cc5: float  # B* C₅
    eta: float
    delmo: float  # (1 + η cos M₀)³
    sinmao: float
    # Long-period terms of J₃.
    aycof: float
    xlcof: float
    is_deep: bool  # whether the Sun, the Moon and the resonances count


@routine
def terms_of(elements: Floats, i: int) -> Terms:
    """From row i: the mean motion, e, i, node, argument of perigee, mean anomaly and B*."""
    no_kozai, ecco, inclo, nodeo = elements[i, 0], elements[i, 1], elements[i, 2], elements[i, 3]
    argpo, mo, bstar = elements[i, 4], elements[i, 5], elements[i, 6]
    sinio, cosio = math.sin(inclo), math.cos(inclo)
    cosio2, omeosq = cosio * cosio, 1.0 - ecco * ecco
    rteosq, con41 = math.sqrt(omeosq), 3.0 * cosio2 - 1.0

    # From Kozai's mean motion to Brouwer's.
    d1 = 0.75 * J2 * con41 / (rteosq * omeosq)
    ao = (KE / no_kozai) ** (2 / 3)
    delta = d1 / (ao * ao)
    ao *= 1.0 - delta * (1 / 3 + delta * (1.0 + 134 / 81 * delta))
    no_unkozai = no_kozai / (1.0 + d1 / (ao * ao))
    ao = (KE / no_unkozai) ** (2 / 3)

    # Secular rates under J₂, J₂² and J₄.
    pinvsq = 1.0 / (ao * omeosq) ** 2
    temp1 = 1.5 * J2 * pinvsq * no_unkozai
    temp2 = 0.5 * temp1 * J2 * pinvsq
    temp3 = -15 / 32 * J4 * pinvsq * pinvsq * no_unkozai
    mdot = no_unkozai + rteosq * (
        temp1 * con41 / 2 + temp2 * (13 + cosio2 * (137 * cosio2 - 78)) / 16
    )
    argpdot = (
        temp1 * (5 * cosio2 - 1) / 2
        + temp2 * (7 + cosio2 * (395 * cosio2 - 114)) / 16
        + temp3 * (3 + cosio2 * (49 * cosio2 - 36))
    )
    nodedot = cosio * (temp2 * (4 - 19 * cosio2) / 2 + 2 * temp3 * (3 - 7 * cosio2) - temp1)

    # The density falls as ((q₀ - s) / (r - s))⁴, and s comes down with a low perigee.
    perigee_km = (ao * (1.0 - ecco) - 1.0) * RADIUS_KM
    sfour_km = min(max(perigee_km - 78.0, 20.0), 78.0)
    sfour = 1.0 + sfour_km / RADIUS_KM
    tsi = 1.0 / (ao - sfour)
    eta = ao * ecco * tsi
    etasq, eeta = eta * eta, ecco * eta
    psisq = abs(1.0 - etasq)
    coef = ((120.0 - sfour_km) / RADIUS_KM * tsi) ** 4
    coef1 = coef / psisq**3.5

    # The drag coefficients C₁ to C₅ and D₂ to D₄.
    cc2_main = ao * (1.0 + 1.5 * etasq + eeta * (4.0 + etasq))
    cc2_j2 = 0.375 * J2 * tsi / psisq * con41 * (8 + 3 * etasq * (8 + etasq))
    cc1 = bstar * coef1 * no_unkozai * (cc2_main + cc2_j2)
    cc3 = -2.0 * coef * tsi * J3 / J2 * no_unkozai * sinio / ecco if ecco > 1e-4 else 0.0
    secular = -3.0 * con41 * (1.0 - 2.0 * eeta + etasq * (1.5 - 0.5 * eeta))
    periodic = 0.75 * (1.0 - cosio2) * (2.0 * etasq - eeta * (1.0 + etasq)) * math.cos(2.0 * argpo)
    cc4_j2 = J2 * tsi / (ao * psisq) * (secular + periodic)
    cc4_main = eta * (2.0 + 0.5 * etasq) + ecco * (0.5 + 2.0 * etasq)
    cc4 = 2.0 * no_unkozai * coef1 * ao * omeosq * (cc4_main - cc4_j2)
    cc5 = 2.0 * coef1 * ao * omeosq * (1.0 + 2.75 * (etasq + eeta) + eeta * etasq)
    d2 = 4.0 * ao * tsi * cc1 * cc1
    d3 = d2 * tsi * cc1 / 3.0 * (17.0 * ao + sfour)
    d4 = d2 * tsi * cc1 / 6.0 * ao * tsi * (221.0 * ao + 31.0 * sfour) * cc1
    t3cof = d2 + 2.0 * cc1 * cc1
    t4cof = (3.0 * d3 + cc1 * (12.0 * d2 + 10.0 * cc1 * cc1)) / 4
    t5cof = (
        3.0 * d4 + 12.0 * cc1 * d3 + 6.0 * d2 * d2 + 15.0 * cc1 * cc1 * (2.0 * d2 + cc1 * cc1)
    ) / 5
    xmcof = -2 / 3 * coef * bstar / eeta if ecco > 1e-4 else 0.0
    is_deep = 2.0 * math.pi / no_unkozai >= DEEP_SPACE_PERIOD_MIN
    higher_terms = 0.0 if perigee_km < 220.0 or is_deep else 1.0  # `isimp` drops them

    return Terms(
        no_unkozai=no_unkozai,
        ao=ao,
        ecco=ecco,
        inclo=inclo,
        sinio=sinio,
        cosio=cosio,
        nodeo=nodeo,
        argpo=argpo,
        mo=mo,
        nodedot=nodedot,
        argpdot=argpdot,
        mdot=mdot,
        tempa_cof=(cc1, higher_terms * d2, higher_terms * d3, higher_terms * d4),
        templ_cof=(1.5 * cc1, higher_terms * t3cof, higher_terms * t4cof, higher_terms * t5cof),
        nodecf=-3.5 * omeosq * temp1 * cosio * cc1,
        omgcof=higher_terms * bstar * cc3 * math.cos(argpo),
        xmcof=higher_terms * xmcof,
        bstar_cc4=bstar * cc4,
        bstar_cc5=higher_terms * bstar * cc5,
        eta=eta,
        delmo=(1.0 + eta * math.cos(mo)) ** 3,
        sinmao=math.sin(mo),
        aycof=-0.5 * J3 / J2 * sinio,
        xlcof=-0.25 * J3 / J2 * sinio * (3.0 + 5.0 * cosio) / max(1.0 + cosio, 1.5e-12),
        is_deep=is_deep,
    )
