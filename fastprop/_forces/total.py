"""ForceModel: the forces that are on, and what they need together."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastprop._base.checks import Bools, Floats
from fastprop._catalog.columns import Columns
from fastprop._forces.base import Force
from fastprop._forces.drag import MsisDrag, TableDrag
from fastprop._forces.geopotential import Geopotential
from fastprop._forces.model import Forces, earth_of
from fastprop._forces.relativity import Relativity
from fastprop._forces.srp import RadiationPressure
from fastprop._forces.third_body import ThirdBodies
from fastprop._forces.tides import SolidTides
from fastprop._frames.slow_table import FrameTable
from fastprop.kernels import pack
from fastprop.kernels.forces.base import Earth
from fastprop.kernels.forces.total import Model

# Every force besides the point mass and J2, in the order of their sum.
FORCE_CLASSES: list[type[Force]] = [
    Geopotential,
    ThirdBodies,
    RadiationPressure,
    SolidTides,
    Relativity,
    TableDrag,
    MsisDrag,
]


@dataclass(frozen=True)
class ForceModel:
    """A user's `Forces` as the engine works with them."""

    earth: Earth
    active: tuple[Force, ...]

    @classmethod
    def of(cls, forces: Forces) -> Self:
        candidates = (force_class.of(forces) for force_class in FORCE_CLASSES)
        return cls(earth_of(forces), tuple(force for force in candidates if force is not None))

    def rounded(self) -> Self:
        """With small forces in single precision, if another force dwarfs what that costs."""
        if not any(force.hides_rounding for force in self.active):
            return self
        return type(self)(self.earth, tuple(force.rounded() for force in self.active))

    @property
    def needs_eop(self) -> bool:
        return any(force.needs_eop for force in self.active)

    @property
    def needs_sun_moon(self) -> bool:
        return any(force.needs_sun_moon for force in self.active)

    @property
    def needs_frame_table(self) -> bool:
        return self.needs_eop or self.needs_sun_moon

    def missing_parameters(self, columns: Columns) -> NDArray[np.int8]:
        """For each object, the bits of the forces that lack its parameter."""
        bits = np.zeros(len(columns), np.int8)
        for force in self.active:
            if (values := force.parameter(columns)) is not None:
                bits[np.isnan(values)] |= force.missing_bit
        return bits

    @property
    def tables_kept_s(self) -> float:
        """Infinite unless a force has tables that grow with the span."""
        return min((force.tables_kept_s for force in self.active), default=math.inf)

    def parameters(self, columns: Columns) -> Floats:
        """(objects, MAX_PARAMETERS): a column for each active force, in their order."""
        parameters = np.zeros((len(columns), pack.MAX_PARAMETERS))
        for k, force in enumerate(self.active):
            if (values := force.parameter(columns)) is not None:
                parameters[:, k] = np.where(np.isnan(values), 0.0, values)
        return parameters

    def is_smooth(self, parameters: Floats) -> Bools:
        """For each object: no force with edges acts on it. One without a parameter acts on all."""
        rough = [k for k, force in enumerate(self.active) if not force.is_smooth]
        if not rough or any(not self.active[k].missing_bit for k in rough):
            return np.full(len(parameters), not rough)
        return np.count_nonzero(parameters[:, rough], axis=1) == 0

    def for_kernels(
        self, frame_table: FrameTable, span_s: tuple[float, float] | None = None
    ) -> Model:
        """The kernels' model. Tables that grow with the span are made only for `span_s`."""
        dated = {cls: cls.off_terms for cls in FORCE_CLASSES if cls.off_terms is not None}
        undated, drag = [], []
        for k, force in enumerate(self.active):
            terms = force.terms(frame_table, pack.PARAMETERS + k)
            if span_s is not None:
                terms = force.with_tables(terms, frame_table, *span_s)
            if force.needs_eop or force.needs_sun_moon:
                dated[type(force)] = terms
            elif force.is_drag:
                drag.append(terms)
            else:
                undated.append(terms)
        if not self.needs_frame_table:
            return Model(self.earth, None, (), tuple(undated), tuple(drag))
        return Model(
            self.earth, frame_table.table, tuple(dated.values()), tuple(undated), tuple(drag)
        )


def without_small_forces(forces: Forces) -> Forces:
    """A fit's cheap model."""
    for force in ForceModel.of(forces).active:
        if force.is_small:
            forces = replace(forces, **force.settings_when_off())
    return forces


def averaged_forces(forces: Forces) -> tuple[Forces, list[str]]:
    """What mean elements take of them, and what they leave out."""
    changes: dict[str, Any] = {}
    left_out = []
    for force in ForceModel.of(forces).active:
        own, lost = force.settings_when_averaged()
        changes |= own
        left_out += [lost] if lost else []
    return replace(forces, **changes), left_out
