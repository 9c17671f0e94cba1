"""Force: what the engine has to know of one force."""

import abc
import math
from typing import Any, ClassVar, NamedTuple, Self

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop._forces.density import Density
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.mean_elements.averages import AveragedForces


class Averaging(NamedTuple):
    """What mean elements take of the forces. The coefficients have a value an object."""

    forces: AveragedForces
    density: Density | None = None
    ballistic: Floats | float = 0.0
    radiation: Floats | float = 0.0


class Force(abc.ABC):
    """A force that is on. Its acceleration and its limit on the step are in its kernel."""

    # Its settings on `Forces` that are true or false. Those that are on name it in the summary.
    switches: ClassVar[tuple[str, ...]] = ()
    # Whether it is so weak beside J2 that a fit's cheap model can leave it out.
    is_small: ClassVar[bool] = False
    # Whether it is so uncertain that it dwarfs what single precision costs the other forces.
    hides_rounding: ClassVar[bool] = False
    # Whether it has no edges, so that the step may be halved or doubled at any time.
    is_smooth: ClassVar[bool] = False
    # Whether it may act as an impulse at every second or fourth step, if its own rate allows.
    is_drag: ClassVar[bool] = False
    # Which parts of the kernel's context it reads.
    needs_eop: bool = False
    needs_sun_moon: bool = False
    # Whether its data cover only some dates; see `check_dates`.
    has_dates: ClassVar[bool] = False
    # Dated forces that have terms for being off share one kernel, whichever of them are on.
    off_terms: ClassVar[Any] = None
    # The bit that a report sets for an object whose parameter is not known.
    missing_bit: ClassVar[int] = 0
    # If it has tables that grow with the span: for how long a span they are kept once made.
    tables_kept_s: ClassVar[float] = math.inf

    @classmethod
    @abc.abstractmethod
    def of(cls, forces: Forces) -> Self | None:
        """The force as the user's settings have it; None if it is off."""

    @abc.abstractmethod
    def terms(self, frame_table: FrameTable, row: int) -> Any:
        """The named tuple that its kernel takes. Its parameter will be in this row of the pack."""

    def notes(self) -> list[str]:
        """What the summary says of it in brackets."""
        return []

    def settings_when_off(self) -> dict[str, Any]:
        """The changes to `Forces` that take it away."""
        return dict.fromkeys(self.switches, False)

    def settings_when_averaged(self) -> tuple[dict[str, Any], str]:
        """The changes to `Forces` that fit it for mean elements, and what those leave out."""
        return self.settings_when_off(), " and ".join(self.switches)

    def averaged(self, parts: Averaging, parameter: Floats) -> Averaging:
        """Those of the other forces with its own, if its settings keep it."""
        return parts

    def rounded(self) -> Self:
        """The force in single precision, where that is faster and costs decimetres at most."""
        return self

    def parameter(self, columns: Columns) -> Floats | None:
        """Its value for each object, if the force has one. NaN is not known, and acts as 0."""
        return None

    def with_tables(self, terms: Any, frame_table: FrameTable, low_s: float, high_s: float) -> Any:
        """Its terms with tables for a part of the span, in seconds from the frame table's start."""
        return terms

    def check_dates(self, first: int, last: int) -> None:
        """Refuse a run between two instants for which it lacks data."""
        return
