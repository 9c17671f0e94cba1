"""Status: what has become of an object."""

import enum

from fastprop._base.pickling import public
from fastprop.kernels import schedule


@public
class Status(enum.IntEnum):
    """Why an object ended, if it did. From `end_s` on, its states are NaN."""

    OK = schedule.OK
    REENTERED = schedule.REENTERED
    NOT_CONVERGED = schedule.NOT_CONVERGED
    SGP4_FAILED = schedule.SGP4_FAILED
    SGP4_DECAYED = schedule.SGP4_DECAYED
    SGP4_DIVERGED = schedule.SGP4_DIVERGED

    @property
    def reason(self) -> str:
        """The status in words."""
        return _REASONS[self]


_REASONS = {
    Status.OK: "flew to the end",
    Status.REENTERED: "fell below the re-entry altitude",
    Status.NOT_CONVERGED: "met a step that could not converge",
    Status.SGP4_FAILED: "failed in SGP4, with mean elements out of range",
    Status.SGP4_DECAYED: "decayed in SGP4",
    Status.SGP4_DIVERGED: "left any real orbit in SGP4, too far from the epoch",
}
