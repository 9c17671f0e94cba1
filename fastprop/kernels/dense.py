"""Dense output: the polynomial piece of one step of one object, evaluated at a batch of times.

A piece takes the position, velocity and acceleration at both ends of its step, so pieces join
smoothly. That fixes a quintic, which matches the Runge-Kutta methods; for Gauss-Jackson four
earlier accelerations raise the degree to nine.
"""

from .jit import inline
from .lanes import Array, Lanes, Vec3, Vector
from .memory import BATCH, like, load_batch, peek, store_flat
from .pack import ACCELERATION, KNOT_R, KNOT_T, KNOT_V, cell

PIECE_SIZE = 3 * BATCH  # for each axis, the coefficients of θ² ... θ⁹


@inline
def build_piece(piece: Array, basis: Array, pack: Array, k: int, lane: int) -> None:
    """Fill `piece` for the step from knot k to knot k + 1."""
    h = cell(pack, KNOT_T + k + 1, lane) - cell(pack, KNOT_T + k, lane)
    for axis in range(3):
        r, v, a = KNOT_R + 3 * k + axis, KNOT_V + 3 * k + axis, ACCELERATION + 3 * k + axis
        bend = cell(pack, r + 3, lane) - cell(pack, r, lane) - h * cell(pack, v, lane)
        gain = h * (cell(pack, v + 3, lane) - cell(pack, v, lane))
        pulls = load_batch(basis, 2 * BATCH) * cell(pack, a + 3, lane)
        for j in range(5):
            pulls += load_batch(basis, (3 + j) * BATCH) * cell(pack, a - 3 * j, lane)
        ends = load_batch(basis, 0) * bend + load_batch(basis, BATCH) * gain
        store_flat(piece, axis * BATCH, ends + (h * h) * pulls)


@inline
def _along(
    axis: int, dt: Lanes, inv_h: float, piece: Array, pack: Array, k: int, lane: int
) -> tuple[Lanes, Lanes]:
    theta = dt * inv_h
    slope = like(peek(piece, axis * BATCH + 7), theta)
    value = slope * theta + peek(piece, axis * BATCH + 6)
    for power in range(5, -1, -1):
        slope = slope * theta + value
        value = value * theta + peek(piece, axis * BATCH + power)
    r, v = cell(pack, KNOT_R + 3 * k + axis, lane), cell(pack, KNOT_V + 3 * k + axis, lane)
    rate = value + value + theta * slope
    return r + (dt * v + (theta * theta) * value), v + (theta * inv_h) * rate


@inline
def piece_at(t: Lanes, piece: Array, pack: Array, k: int, lane: int) -> tuple[Vector, Vector]:
    """Position and velocity on the piece that `build_piece` made for knot k."""
    start = cell(pack, KNOT_T + k, lane)
    dt, inv_h = t - start, 1.0 / (cell(pack, KNOT_T + k + 1, lane) - start)
    x, vx = _along(0, dt, inv_h, piece, pack, k, lane)
    y, vy = _along(1, dt, inv_h, piece, pack, k, lane)
    z, vz = _along(2, dt, inv_h, piece, pack, k, lane)
    return Vec3(x, y, z), Vec3(vx, vy, vz)
