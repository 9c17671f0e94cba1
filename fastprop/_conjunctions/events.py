"""Events: the arrays of close approaches, which their files, report and probabilities read."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fastprop._base import time
from fastprop._base.checks import Bools, Floats, Ints
from fastprop._base.errors import InputError
from fastprop._base.pickling import public
from fastprop._catalog.selection import checked_index
from fastprop._conjunctions.probability.plane import Encounters
from fastprop._frames.orbit_axes import in_rtn
from fastprop._report.event_list import EventList
from fastprop._report.report import record_of
from fastprop.kernels.screening import finding

REPAIRED_SUFFIX = ", repaired"  # ends the source of a covariance that rounding had made indefinite
NO_COVARIANCE = "none"  # begins the source of a covariance that was zeros or a placeholder
STAND_IN = "as for an element set"  # in the source of one that stands in for an unknown one
WITHOUT_THRUST = "as if it did not thrust"  # in the source of one that is too small for that


@public
class Encounter(enum.IntEnum):
    """Why an event is the nearest point of an encounter."""

    CLOSEST = finding.CLOSEST  # a minimum of the range
    AT_START = finding.AT_START  # inside the threshold at the start, and already drawing apart
    AT_END = finding.AT_END  # still closing when the span, or one of the two, ends


@public
class ClosePair(NamedTuple):
    """Two objects that touch or keep their range, as docked ones do.

    Attributes:
        id1, id2: The two objects; `id1` is the lower id.
        name1, name2: Their names.
        since_s: When they were first found so, in seconds from the start.
        range_km: Their distance then, in km.
    """

    id1: int
    id2: int
    name1: str
    name2: str
    since_s: float
    range_km: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Events(EventList):
    """The fields of Conjunctions, which describes them."""

    id1: Ints
    id2: Ints
    name1: NDArray[np.str_]
    name2: NDArray[np.str_]
    kind: NDArray[np.int8]
    tca_s: Floats
    state1: Floats
    state2: Floats
    age1_s: Floats
    age2_s: Floats
    staying_close: tuple[ClosePair, ...]
    duration_s: float
    threshold_km: float
    # Older pickles lack these, and get the defaults from the class.
    extrapolated1: Bools | None = None
    extrapolated2: Bools | None = None
    pc: Floats | None = None
    max_pc: Floats | None = None
    pc_reliable: Bools | None = None
    covariance1: Floats | None = None
    covariance2: Floats | None = None
    radius_m: Floats | None = None
    covariance_source1: NDArray[np.str_] | None = None
    covariance_source2: NDArray[np.str_] | None = None
    radius_source: NDArray[np.str_] | None = None
    message_id: NDArray[np.str_] | None = None
    stated_pc: Floats | None = None
    created_s: Floats | None = None
    volume_km: tuple[float, ...] | None = None
    volume_scale: Floats | None = None
    deepest_s: Floats | None = None
    behaviour1: NDArray[np.str_] | None = None
    behaviour2: NDArray[np.str_] | None = None

    def __len__(self) -> int:
        return len(self.tca_s)

    def __getitem__(self, events: Any) -> Self:
        rows = checked_index(events, len(self), "Conjunctions", "to_pandas() for columns by name")
        return self._take(rows)

    @property
    def tca(self) -> time.Dates:
        """The time of closest approach, as datetime64 in UTC."""
        return time.tai_to_utc(time.after(record_of(self).starts, self.tca_s))

    @property
    def miss_km(self) -> Floats:
        """The miss distance: the range at the time of closest approach, in km."""
        return np.linalg.norm(self.state2[:, :3] - self.state1[:, :3], axis=1)

    @property
    def speed_km_s(self) -> Floats:
        """The relative speed at the time of closest approach, in km/s."""
        return np.linalg.norm(self.state2[:, 3:] - self.state1[:, 3:], axis=1)

    @property
    def miss_ric_km(self) -> Floats:
        """(events, 3): the second's radial, in-track and cross-track offset from the first, km."""
        return in_rtn(self.state2[:, :3] - self.state1[:, :3], self.state1)


def within_words(hits: Events) -> str:
    """Such as " within 5 km"; empty without a threshold."""
    if hits.volume_km:
        return " in a volume of {:g} x {:g} x {:g} km".format(*hits.volume_km)
    return f" within {hits.threshold_km:g} km" if np.isfinite(hits.threshold_km) else ""


def encounters_of(hits: Events, purpose: str) -> Encounters:
    """The events with their covariances and radii, which `purpose` cannot do without."""
    if hits.covariance1 is None or hits.covariance2 is None or hits.radius_m is None:
        raise no_probabilities(purpose)
    return Encounters(
        hits.state1, hits.state2, hits.covariance1, hits.covariance2, hits.radius_m / 1000
    )


def no_probabilities(purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs covariances and radii, and these conjunctions have none. Screen with "
        "probability=True."
    )
