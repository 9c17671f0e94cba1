"""GravityField: the Earth's spherical harmonics."""

import functools
import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from fastprop._base.checks import Floats
from fastprop._base.pickling import Versioned, public
from fastprop._io.read import icgem
from fastprop._io.syntax.text_file import read_text_file

MAX_DEGREE = 70


@public
@dataclass(frozen=True)
class GravityField(Versioned):
    """Normalised coefficients up to degree 70, with the μ and the radius that belong to them."""

    name: str
    mu_km3_s2: float
    radius_km: float
    degree: int
    _digest: str = field(repr=False)  # tells two fields of one name apart
    _c: Floats = field(repr=False, compare=False)  # indexed [n, m]
    _s: Floats = field(repr=False, compare=False)
    tide_system: str = "unknown"  # or "tide_free", "zero_tide" or "mean_tide", as its file says

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a gravity field. Degrees above 70 are left out.

        Args:
            path: An ICGEM .gfc file, gzipped or not.

        Returns:
            The field, with μ in km³/s² and the radius in km.

        Example:
            >>> forces = fp.Forces(degree=36, gravity=fp.GravityField.load("JGM3.gfc"))
        """
        name, mu, radius, c, s, tide_system = icgem.read(read_text_file(path, None), MAX_DEGREE)
        digest = hashlib.sha256(c.tobytes() + s.tobytes()).hexdigest()[:16]
        return cls(name, mu, radius, len(c) - 1, digest, c, s, tide_system)

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "tide_system" not in state and state["_digest"] == cls.egm2008()._digest:
            return state | {"tide_system": cls.egm2008().tide_system}
        return state

    @staticmethod
    @functools.cache
    def egm2008() -> "GravityField":
        """The default: EGM2008, tide-free, by the U.S. National Geospatial-Intelligence Agency."""
        return GravityField.load(Path(__file__).parents[1] / "data" / "egm2008.gfc")
