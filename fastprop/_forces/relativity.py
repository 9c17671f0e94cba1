"""General relativity as a force."""

from typing import Self

from fastprop._forces.base import Force
from fastprop._forces.model import Forces
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels.forces.relativity import RelativityTerms


class Relativity(Force):
    switches = ("relativity",)
    is_small = is_smooth = True

    @classmethod
    def of(cls, forces: Forces) -> Self | None:
        return cls() if forces.relativity else None

    def terms(self, frame_table: FrameTable, row: int) -> RelativityTerms:
        return RelativityTerms()
