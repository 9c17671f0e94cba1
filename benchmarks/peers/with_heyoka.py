"""heyoka's Taylor integrator in batch mode, on fastprop's model."""

from collections.abc import Iterator

import heyoka as hy
import numpy as np

import fastprop as fp
from fastprop._base.constants import EARTH_RADIUS_KM, J2, MU_KM3_S2
from fastprop.kernels.simd.lanes import HAS_AVX512

BATCH_SIZES = tuple(hy.recommended_simd_size() * halves // 2 or 1 for halves in (1, 2, 4))
if hy.recommended_simd_size() == 8 and not HAS_AVX512:  # switched off: keep to 256 bits
    BATCH_SIZES = (2, 4)
TIGHTEST = 1e-18

# One band of the standard table: a Taylor method cannot step across the kinks between bands.
SMOOTH_AIR = fp.DensityTable(400.0, 3.725e-12, 58.515)


def _equations(drag: bool) -> list[tuple[hy.expression, hy.expression]]:
    """Written for the fewest products and powers of Taylor series."""
    x, y, z, vx, vy, vz = hy.make_vars("x", "y", "z", "vx", "vy", "vz")
    r2 = hy.sum([x**2, y**2]) + z**2
    inv_r3 = r2**-1.5
    oblate = (-1.5 * J2 * MU_KM3_S2 * EARTH_RADIUS_KM**2) * (inv_r3 / r2)
    equatorial = oblate * (1 - 5 * (z**2 / r2)) - MU_KM3_S2 * inv_r3
    a = [equatorial * x, equatorial * y, (equatorial + 2 * oblate) * z]
    if drag:
        (base,), (density,), (scale,) = vars(SMOOTH_AIR).values()
        thinning = hy.exp((EARTH_RADIUS_KM + base - hy.sqrt(r2)) * (1 / scale))
        brake = (-500 * density * hy.par[0]) * (thinning * hy.sqrt(hy.sum([vx**2, vy**2, vz**2])))
        a = [part + brake * v for part, v in zip(a, (vx, vy, vz), strict=True)]
    return list(zip((x, y, z, vx, vy, vz), (vx, vy, vz, *a), strict=True))


class Taylor:
    """A compiled integrator and the objects that it is to fly."""

    def __init__(
        self,
        orbits: fp.Catalog,
        states: np.ndarray,
        batch: int,
        drag: bool = False,
        tol: float = 1e-12,
    ) -> None:
        self._integrator = hy.taylor_adaptive_batch(
            _equations(drag), np.ones((6, batch)), tol=tol, fast_math=tol > TIGHTEST
        )
        # A batch runs until its slowest lane is done, so like periods go together.
        order = np.argsort(orbits.period_s)
        self._batches = np.pad(order, (0, -len(order) % batch), "edge").reshape(-1, batch)
        self._states, self._ballistic = states, orbits.ballistic_m2_kg if drag else None

    def _launches(self) -> Iterator[np.ndarray]:
        for rows in self._batches:
            self._integrator.set_time(0.0)
            self._integrator.state[:] = self._states[rows].T
            if self._ballistic is not None:
                self._integrator.pars[0] = self._ballistic[rows]
            yield rows

    def end_states(self, span_s: float) -> np.ndarray:
        ends = np.empty_like(self._states)
        for rows in self._launches():
            self._integrator.propagate_until(span_s)
            ends[rows] = self._integrator.state.T
        return ends

    def grids(self, times_s: list[np.ndarray]) -> list[np.ndarray]:
        """Each batch's (nodes, lanes) times, from each object's own.

        Lanes must have as many nodes as each other, so all stop with the shortest.
        """
        counts = [min(len(times_s[i]) for i in rows) for rows in self._batches]
        return [
            np.column_stack([times_s[i][:count] for i in rows])
            for rows, count in zip(self._batches, counts, strict=True)
        ]

    def on_grids(
        self, grids: list[np.ndarray], piece: int | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each batch's objects and their (nodes, 6, lanes) states, whole or a piece at a time."""
        for rows, grid in zip(self._launches(), grids, strict=True):
            step = piece or len(grid)
            # A call must begin at the time where the last one ended.
            for first in range(0, len(grid) - 1, step):
                yield rows, self._integrator.propagate_grid(grid[first : first + step + 1])[-1]
