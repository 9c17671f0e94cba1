"""The gravity of the Moon and the Sun as a force."""

from dataclasses import dataclass
from typing import Any, Self

from fastprop._base.checks import Floats
from fastprop._forces.base import Averaging, Force
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces.third_body import ThirdBodyTerms


@dataclass(frozen=True)
class ThirdBodies(Force):
    moon: bool
    sun: bool

    switches = ("moon", "sun")
    is_small = is_smooth = True
    needs_sun_moon = True
    off_terms = ThirdBodyTerms(moon=False, sun=False)

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        if not (forces.moon or forces.sun):
            return None
        return cls(moon=forces.moon, sun=forces.sun)

    def settings_when_averaged(self) -> tuple[dict[str, Any], str]:
        return {}, ""

    def averaged(self, parts: Averaging, parameter: Floats) -> Averaging:
        return parts._replace(forces=parts.forces._replace(moon=self.moon, sun=self.sun))

    def terms(self, frame_table: FrameTable, row: int) -> ThirdBodyTerms:
        return ThirdBodyTerms(moon=self.moon, sun=self.sun)
