"""A pack: WIDTH objects that take their steps together, each in a lane and with its own clock.

A pack is one (ROWS, WIDTH) array, and the constants below name its rows. An integrator advances it
by a window of STEPS steps, whose STEPS + 1 ends are the knots.
"""

from fastprop.kernels.frames.slow_table import CHANNELS
from fastprop.kernels.simd.arrays import Floats
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.lanes import WIDTH
from fastprop.kernels.simd.memory import peek

STEPS = 32
MAX_PARAMETERS = 10
HISTORY = 11  # accelerations that Gauss-Jackson reads, the present one included

_rows_taken = 0


def _rows(count: int = 1) -> int:
    """The first of the next `count` rows."""
    global _rows_taken
    _rows_taken += count
    return _rows_taken - count


# The object.
PARAMETERS = _rows(MAX_PARAMETERS)  # those of the forces, whose terms say which row is theirs
CLOCK = _rows(2)  # its t = 0: an interval of the frame table, and seconds into it
AXES = _rows(9)  # the rotation from GCRF to the axes of integration, row by row
# Its step.
STEP = _rows()  # s; negative when going backward
FLOOR = _rows()  # km from the centre: below it the step has to be chosen anew
CHECK_RADIUS2 = _rows()  # km²: a window whose LEAST_RADIUS2 is below it is looked at step by step
MAY_VARY = _rows()  # 1 if no force on it has edges, so that the step may vary along the orbit
LEAST_STEP = _rows()  # s; at perigee
MOST_STEP = _rows()  # s; the same, unless the step varies
MEAN_STEP = _rows()  # s; an estimate
SPACING = _rows()  # steps from one impulse of drag to the next; 1 if it acts as other forces do
NEEDS_STARTUP = _rows()  # 1 until the integrator has started from the state below
# Its state at the start of the window.
ORIGIN = _rows()  # when the present step size was taken up
TAKEN = _rows()  # steps since then; for RK45, the tries in a row with too short a step
CALLS = _rows()  # force calls since t = 0
POSITION = _rows(3)
VELOCITY = _rows(3)
FIRST_SUM = _rows(3)
SECOND_SUM = _rows(3)
LAST_IMPULSE = _rows(3)
_PAST = _rows(3 * (HISTORY - 1))
ACCELERATION = _rows(3 * (STEPS + 1))  # at each knot, and before it at the earlier steps
# A lane's rows up to here are all that it takes to go on later, in any other pack.
CHECKPOINT = ACCELERATION + 3

# What a window leaves.
KNOT_T = _rows(STEPS + 1)
KNOT_R = _rows(3 * (STEPS + 1))
KNOT_V = _rows(3 * (STEPS + 1))
KNOT_A = _rows(3 * (STEPS + 1))
IMPULSE = _rows(3 * (STEPS // 2 + 1))  # of drag, over the step, at every second knot
LEAST_RADIUS2 = _rows()  # the least |r|² at a knot
NEXT = _rows()  # the next time at which a state is wanted, times the direction of time
AFTER_NEXT = _rows()  # the one after it, likewise
SCRATCH = _rows(6 * HISTORY)

# Each lane caches its current entries of the tables, and looks them up again when it leaves them.
BAND = _rows(9)  # of the density; all zero if there is none yet
FRAME_INTERVAL = _rows()
FRAME_CUBICS = _rows(4 * CHANNELS)
DENSITY_SERIES = _rows(112)  # of NRLMSIS

ROWS = _rows()


@inline
def lane_value(pack: Floats, row: int, lane: int) -> float:
    """pack[row, lane]."""
    return peek(pack, row * WIDTH + lane)


@inline
def lane_vector(pack: Floats, row: int, lane: int) -> tuple[float, float, float]:
    """One lane's vector in three rows."""
    return (
        lane_value(pack, row, lane),
        lane_value(pack, row + 1, lane),
        lane_value(pack, row + 2, lane),
    )
