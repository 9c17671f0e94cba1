"""GravityField: the Earth's spherical harmonics."""

import functools
import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from fastprop._base.checks import Floats
from fastprop._io.read import icgem
from fastprop._io.syntax.text_file import read_text_file

MAX_DEGREE = 70


@dataclass(frozen=True)
class GravityField:
    """Normalised coefficients up to degree 70, with the μ and the radius that belong to them."""

    name: str
    mu_km3_s2: float
    radius_km: float
    degree: int
    _digest: str = field(repr=False)
    _c: Floats = field(repr=False, compare=False)
    _s: Floats = field(repr=False, compare=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read an ICGEM .gfc file, gzipped or not. Degrees above 70 are left out."""
        name, mu, radius, c, s = icgem.read(read_text_file(path, None), MAX_DEGREE)
        digest = hashlib.sha256(c.tobytes() + s.tobytes()).hexdigest()[:16]
        return cls(name, mu, radius, len(c) - 1, digest, c, s)

    @staticmethod
    @functools.cache
    def egm2008() -> "GravityField":
        """The default: EGM2008, tide-free, by the U.S. National Geospatial-Intelligence Agency."""
        return GravityField.load(Path(__file__).parents[1] / "data" / "egm2008.gfc")
