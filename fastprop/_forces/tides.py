"""The solid Earth's tides as a force, by section 6.2 of the IERS Conventions (2010)."""

import math
from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._forces.base import Force
from fastprop._forces.love_numbers import CORRECTIONS, LOVE_NUMBERS, OF_DEGREE_4
from fastprop._forces.model import Forces, earth_of, field_of
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces.third_body import MOON_MU, SUN_MU
from fastprop.kernels.forces.tides import TERMS, TideTerms
from fastprop.kernels.frames.slow_table import INTERVAL_S, MOON, SUN, TO_TEME

Complex = NDArray[np.complex128]

_PERMANENT = 4.4228e-8 * -0.31460  # A₀ H₀: the mean of the Moon's and the Sun's own potential
# What a field's C₂₀ holds of the tide already. Any other field is taken as tide-free.
_HELD_IN_C20 = {
    "zero_tide": _PERMANENT * LOVE_NUMBERS[2, 0].real,
    "mean_tide": _PERMANENT * (1 + LOVE_NUMBERS[2, 0].real),
}
_DELAUNAY = (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)


@dataclass(frozen=True)
class SolidTides(Force):
    mu_km3_s2: float
    radius_km: float
    tide_system: str

    switches = ("tides",)
    is_small = is_smooth = True
    needs_sun_moon = True

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        if not forces.tides:
            return None
        earth, field = earth_of(forces), field_of(forces)
        if field is None:
            return cls(earth.mu, earth.radius, "tide_free")
        return cls(earth.mu, field.radius_km, field.tide_system)

    def notes(self) -> list[str]:
        if self.tide_system == "unknown":
            return ["field taken as tide-free"]
        return [f"{self.tide_system.replace('_', '-')} field"] * (self.tide_system in _HELD_IN_C20)

    def terms(self, frame_table: FrameTable, row: int) -> TideTerms:
        # A straight line through six hours is within 0.2% of the Moon's tide.
        filled = np.flatnonzero(frame_table.table[:, 0, MOON : MOON + 3].any(axis=1))
        cubics = frame_table.table[filled]
        starts_s = (frame_table.first + filled).astype(np.float64) * INTERVAL_S
        begins = self._coefficients(cubics[:, 0], starts_s)
        changes = self._coefficients(cubics.sum(axis=1), starts_s + INTERVAL_S) - begins
        table = np.zeros((len(frame_table.table), len(TERMS), 4))
        table[filled] = np.stack([begins.real, -begins.imag, changes.real, -changes.imag], axis=-1)
        return TideTerms(table, self.radius_km)

    def _coefficients(self, channels: Floats, tai_s: Floats) -> Complex:
        """(instants, TERMS): ΔC - i ΔS in TEME, not normalised, from the frame table's values."""
        to_teme = channels[:, TO_TEME : TO_TEME + 9].reshape(-1, 3, 3)
        changes = {term: np.zeros(len(channels), np.complex128) for term in TERMS}
        for first, mu in ((MOON, MOON_MU), (SUN, SUN_MU)):  # equations 6.6 and 6.7
            body = np.einsum("nij,nj->in", to_teme, channels[:, first : first + 3])
            distance = np.linalg.norm(body, axis=0)
            x, y, z = body / distance
            for (n, m), love in LOVE_NUMBERS.items():
                harmonic = _norm(n, m) * _LEGENDRE[n, m](z) * (x - 1j * y) ** m
                strength = mu / self.mu_km3_s2 * (self.radius_km / distance) ** (n + 1)
                raised = strength * harmonic / (2 * n + 1)
                changes[n, m] += love * raised
                if n == 2:
                    changes[4, m] += OF_DEGREE_4[m] * raised
        for m, correction in enumerate(_by_frequency(tai_s)):
            changes[2, m] += correction
        changes[2, 0] -= _HELD_IN_C20.get(self.tide_system, 0.0)
        return np.column_stack([changes[term] * _norm(*term) for term in TERMS])


_LEGENDRE = {(n, m): Legendre.basis(n).deriv(m) for n, m in LOVE_NUMBERS}


def _norm(n: int, m: int) -> float:
    return math.sqrt((2 * n + 1) * (2 if m else 1) / math.perm(n + m, 2 * m))


def _by_frequency(tai_s: Floats) -> list[Complex]:
    """Equations 6.8, for each order of degree 2. In TEME their sidereal time drops out."""
    centuries = (tai_s / time.DAY_S + time.UNIX_JD - erfa.DJ00) / erfa.DJC
    angles = np.column_stack([argument(centuries) for argument in _DELAUNAY])
    corrections = []
    for m, factor in enumerate((1, -1j, 1)):
        waves = np.array(CORRECTIONS[m])
        phases = np.exp(1j * (m * np.pi - angles @ waves[:, :5].T))
        corrections.append(1e-12 * factor * (phases * (waves[:, 5] + 1j * waves[:, 6])).sum(axis=1))
    return corrections
