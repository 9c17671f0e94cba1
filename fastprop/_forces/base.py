"""Force: what the engine has to know of one force."""

import abc
from typing import Any, ClassVar, Self

from fastprop._base.checks import Floats
from fastprop._catalog.columns import Columns
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable


class Force(abc.ABC):
    """A force that is on. Its acceleration and its limit on the step are in its kernel."""

    # Which parts of the kernel's context it reads.
    needs_eop: bool = False
    needs_sun_moon: bool = False
    # Dated forces that have terms for being off share one kernel, whichever of them are on.
    off_terms: ClassVar[Any] = None
    # The bit that a report sets for an object whose parameter is not known.
    missing_trait: ClassVar[int] = 0

    @classmethod
    @abc.abstractmethod
    def of(cls, forces: Forces) -> Self | None:
        """The force as the user's settings have it; None if it is off."""

    @abc.abstractmethod
    def terms(self, frame_table: FrameTable, row: int) -> Any:
        """The named tuple that its kernel takes. Its parameter will be in this row of the pack."""

    def parameter(self, columns: Columns) -> Floats | None:
        """Its value for each object, if the force has one. NaN is not known, and acts as 0."""
        return None
