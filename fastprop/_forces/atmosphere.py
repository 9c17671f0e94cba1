"""DensityTable: an atmosphere of exponential bands."""

import os
from dataclasses import asdict, astuple, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base.checks import Bools, Floats, Ints, floats, number
from fastprop._base.errors import InputError, import_extra, warn
from fastprop._base.pickling import public
from fastprop._forces.density import Density
from fastprop._forces.smooth_air import profile_row
from fastprop._io.read.density import read_density
from fastprop._io.syntax.text_file import read_text_file

# Vallado, Fundamentals of Astrodynamics and Applications: base km, kg/m³ there, scale height km.
_STANDARD = (
    (0, 1.225, 7.249),
    (25, 3.899e-2, 6.349),
    (30, 1.774e-2, 6.682),
    (40, 3.972e-3, 7.554),
    (50, 1.057e-3, 8.382),
    (60, 3.206e-4, 7.714),
    (70, 8.770e-5, 6.549),
    (80, 1.905e-5, 5.799),
    (90, 3.396e-6, 5.382),
    (100, 5.297e-7, 5.877),
    (110, 9.661e-8, 7.263),
    (120, 2.438e-8, 9.473),
    (130, 8.484e-9, 12.636),
    (140, 3.845e-9, 16.149),
    (150, 2.070e-9, 22.523),
    (180, 5.464e-10, 29.740),
    (200, 2.789e-10, 37.105),
    (250, 7.248e-11, 45.546),
    (300, 2.418e-11, 53.628),
    (350, 9.518e-12, 53.298),
    (400, 3.725e-12, 58.515),
    (450, 1.585e-12, 60.828),
    (500, 6.967e-13, 63.822),
    (600, 1.454e-13, 71.835),
    (700, 3.614e-14, 88.667),
    (800, 1.170e-14, 124.64),
    (900, 5.245e-15, 181.05),
    (1000, 3.019e-15, 268.00),
)


@public
@dataclass(frozen=True, init=False, repr=False)
class DensityTable(Density):
    """Density as rho = rho₀ exp(-(h - h₀) / H), from the row with the largest h₀ ≤ h.

    The first row has no bottom and the last no top. Without scale heights, each band meets the
    next row's density, and the last goes on as the one before it.

    Args:
        altitude_km: Each band's h₀, rising.
        density_kg_m3: The density there.
        scale_height_km: Each band's H.

    Example:
        >>> air = fp.DensityTable([200, 400, 800], [2.8e-10, 3.7e-12, 1.2e-14])
        >>> forces = fp.Forces(density=air)
    """

    altitude_km: tuple[float, ...]
    density_kg_m3: tuple[float, ...]
    scale_height_km: tuple[float, ...]

    def __init__(
        self,
        altitude_km: ArrayLike,
        density_kg_m3: ArrayLike,
        scale_height_km: ArrayLike | None = None,
    ) -> None:
        base = np.atleast_1d(floats(altitude_km, "altitude_km"))
        fewest = 2 if scale_height_km is None else 1
        if base.ndim != 1 or len(base) < fewest:
            raise InputError(
                f"altitude_km has shape {base.shape}; give a list of two altitudes or more, or of "
                "one with its scale height."
            )
        rises = np.isfinite(base) & (np.diff(base, prepend=-np.inf) > 0)
        _require(rises, base, "altitude_km", "finite altitudes that rise")
        density = _positive_column(density_kg_m3, "density_kg_m3", len(base))
        if scale_height_km is None:
            falls = np.diff(density, prepend=np.inf) < 0
            _require(falls, density, "density_kg_m3", "densities that fall, or scale heights")
            between = -np.diff(base) / np.diff(np.log(density))
            scale_height_km = np.r_[between, between[-1]]
        scale = _positive_column(scale_height_km, "scale_height_km", len(base))
        _warn_of_jumps(base, density, scale)
        object.__setattr__(self, "altitude_km", tuple(base.tolist()))
        object.__setattr__(self, "density_kg_m3", tuple(density.tolist()))
        object.__setattr__(self, "scale_height_km", tuple(scale.tolist()))

    @classmethod
    def standard(cls) -> "DensityTable":
        """The default: Vallado's exponential atmosphere, in 28 bands up to 1,000 km."""
        return STANDARD_TABLE

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a table.

        Args:
            path: A CSV file of altitude_km, density_kg_m3 and, if it has them, scale_height_km.

        Example:
            >>> forces = fp.Forces(density=fp.DensityTable.load("air.csv"))
        """
        return cls(*read_density(read_text_file(path, None)))

    @classmethod
    def from_msis(cls, f107: float = 150.0, ap: float = 15.0) -> Self:
        """NRLMSIS 2.1 for steady activity, as the mean over the globe, the day and the year.

        Args:
            f107: The solar flux at 10.7 cm, in solar flux units.
            ap: The geomagnetic index.

        Returns:
            A table up to 2,000 km.

        Example:
            >>> forces = fp.Forces(density=fp.DensityTable.from_msis(f107=200))
        """
        f107, ap = number(f107, "f107", 50, 400), number(ap, "ap", 0, 400)
        pymsis = import_extra("pymsis", "msis", "A density table from NRLMSIS")
        altitudes = np.r_[0:150:10, 150:300:25, 300:1000:50, 1000:2001:100].astype(float)
        dates = np.datetime64("2021-01-01") + np.arange(0, 365, 46)
        sines, weights = np.polynomial.legendre.leggauss(6)
        flux = np.full(len(dates), f107)
        # With all three indices given, pymsis downloads nothing.
        grid = pymsis.calculate(
            dates,
            np.arange(0.0, 360.0, 40.0),
            np.degrees(np.arcsin(sines)),
            altitudes,
            f107s=flux,
            f107as=flux,
            aps=np.full((len(dates), 7), ap),
        )
        density = grid[..., pymsis.Variable.MASS_DENSITY].astype(float).mean(axis=(0, 1))
        return cls(altitudes, weights @ density / 2)

    def _name(self) -> str:
        return "" if self == STANDARD_TABLE else "own density table"

    def _by_day(self, days: Ints) -> Floats:
        def log_density(heights_km: Floats) -> Floats:
            band = (np.searchsorted(self.altitude_km, heights_km, "right") - 1).clip(0)
            base, density, scale = (np.take(column, band) for column in astuple(self))
            return np.asarray(np.log(density) - (heights_km - base) / scale)

        return profile_row(log_density)

    def _settings(self) -> Any:
        if self == STANDARD_TABLE:
            return "standard"
        return {name: list(column) for name, column in asdict(self).items()}

    def __repr__(self) -> str:
        low, high = self.altitude_km[0], self.altitude_km[-1]
        return f"<DensityTable of {len(self.altitude_km)} bands from {low:g} to {high:g} km>"


def _warn_of_jumps(base: Floats, density: Floats, scale: Floats) -> None:
    jumps = np.diff(np.log(density)) + np.diff(base) / scale[:-1]
    large = abs(jumps) > 0.02
    if large.any():
        row = large.argmax()
        warn(
            f"the density jumps by a factor of {np.exp(min(jumps[row], 700)):.3g} at "
            f"{base[row + 1]:g} km, which costs the fixed-step integrators accuracy. Leave out the "
            "scale heights so that the bands meet, or use rk45."
        )


def _require(good: Bools, column: Floats, name: str, wanted: str) -> None:
    if not good.all():
        row = good.argmin()
        raise InputError(f"{name}[{row}] is {column[row]:g}; give {wanted}.")


def _positive_column(values: ArrayLike, name: str, size: int) -> Floats:
    column = np.atleast_1d(floats(values, name))
    if column.shape != (size,):
        raise InputError(f"{name} has shape {column.shape}; give one for each of {size} altitudes.")
    _require(np.isfinite(column) & (column > 0), column, name, "a positive number")
    return column


STANDARD_TABLE = DensityTable(*np.transpose(_STANDARD))
