"""Fixes: the measured positions of one object."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import EARTH_RADIUS_KM, frame_name
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._catalog.catalog import Rejected
from fastprop._catalog.selection import checked_index
from fastprop._io.read.fixes import FARTHEST_KM, FASTEST_KM_S, checked_scale, read_fixes
from fastprop._io.syntax.files import File
from fastprop._io.syntax.spreadsheets import data_frame_as_text, is_data_frame
from fastprop._io.syntax.text_file import read_text_file, text_file_of


@public
class Fixes(Versioned):
    """Measured positions of one object, as from its GNSS receiver, in any order.

    Index it with a mask, a slice or positions, and join two with `+`.

    Args:
        times: The instant of each: ISO strings, datetimes, datetime64s or a Time.
        position_km: Of shape (n, 3).
        frame: "itrf" (or "ecef"), "gcrf", "eme2000", "teme" or "inertial".
        velocity_km_s: Of shape (n, 3), in the same frame. A row of NaN stands for none.
        sigma_m: The standard deviation of a position along each axis: one value, or one a fix.
        time_scale: The scale in which the times really are, such as "GPS", though they read as UTC.

    Attributes:
        skipped: The records that `load_fixes` left out, each with its file, line and reason.

    Example:
        >>> fixes = fp.Fixes(times, position_km, frame="itrf", sigma_m=10)  # doctest: +SKIP
    """

    position_km: Floats
    velocity_km_s: Floats | None
    sigma_m: Floats | None
    frame: str
    skipped: tuple[Rejected, ...]
    _instants: Ints

    def __init__(
        self,
        times: Any,
        position_km: ArrayLike,
        frame: str = "itrf",
        *,
        velocity_km_s: ArrayLike | None = None,
        sigma_m: ArrayLike | None = None,
        time_scale: str | None = None,
    ) -> None:
        instants = np.atleast_1d(time.instants(times, "times"))
        if instants.ndim != 1:
            raise InputError(f"times has shape {instants.shape}; give one instant a fix.")
        if time_scale is not None:
            readings = time.tai_to_utc(instants).astype(np.int64)
            instants = time.to_tai(readings, checked_scale(time_scale))
        count = len(instants)
        self._instants, self.frame, self.skipped = instants, frame_name(frame), ()
        self.position_km = _positions(position_km, count)
        self.velocity_km_s = None if velocity_km_s is None else _velocities(velocity_km_s, count)
        self.sigma_m = None if sigma_m is None else _sigmas(sigma_m, count)

    @classmethod
    def _of(cls, **attributes: Any) -> Self:
        fixes = cls.__new__(cls)
        vars(fixes).update(attributes)
        return fixes

    @property
    def times(self) -> time.Dates:
        """The instant of each, in UTC."""
        return time.tai_to_utc(self._instants)

    def __len__(self) -> int:
        return len(self._instants)

    def __getitem__(self, rows: Any) -> Self:
        rows = checked_index(rows, len(self), "fixes", "a mask of their times")
        arrays = {name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return self._of(**vars(self) | arrays)

    def __add__(self, other: "Fixes") -> Self:
        if not isinstance(other, Fixes):
            return NotImplemented
        if self.frame != other.frame:
            raise InputError(f"the fixes are in {self.frame} and in {other.frame}; give one frame.")
        if (self.sigma_m is None) != (other.sigma_m is None):
            raise InputError("only some of the fixes have a sigma_m; give it for all, or for none.")
        states = np.vstack([states_of(self), states_of(other)])
        return self._of(
            _instants=np.r_[self._instants, other._instants],
            position_km=states[:, :3],
            velocity_km_s=None if np.isnan(states[:, 3:]).all() else states[:, 3:],
            sigma_m=None if self.sigma_m is None else np.r_[self.sigma_m, other.sigma_m],
            frame=self.frame,
            skipped=tuple(dict.fromkeys(self.skipped + other.skipped)),
        )

    def __repr__(self) -> str:
        if not len(self):
            return "<Fixes: none>"
        first, last = time.format_utc([self._instants.min(), self._instants.max()], "s")
        velocities = "" if self.velocity_km_s is None else ", with velocities"
        return f"<Fixes: {len(self):,} in {self.frame} from {first}Z to {last}Z{velocities}>"


def instants_of(fixes: Fixes) -> Ints:
    return fixes._instants


def states_of(fixes: Fixes) -> Floats:
    """(n, 6) in their own frame; NaN where there is no velocity."""
    none = np.full_like(fixes.position_km, np.nan)
    velocities = none if fixes.velocity_km_s is None else fixes.velocity_km_s
    return np.hstack([fixes.position_km, velocities])


def load_fixes(
    path: File,
    *,
    time_scale: str | None = None,
    frame: str | None = None,
    sigma_m: float | None = None,
    quality: Any = None,
    strict: bool = False,
    encoding: str | None = None,
) -> Fixes:
    """Read a table of fixes: a time, and x, y and z or else a latitude, a longitude and a height.

    Args:
        path: A CSV file or a workbook, gzipped or not; an open file; or a pandas DataFrame.
        time_scale: The scale in which the times really are, such as "GPS", whatever the file says.
        frame: That of x, y and z. By default it is the one that the file names, or else "itrf".
        sigma_m: The standard deviation of every position along each axis, in place of the file's.
        quality: The value, or the values, of the column of fix quality that stand for a fix.
        strict: Whether a bad record is an error, and is not skipped with a warning.
        encoding: As for `load`.

    Returns:
        The fixes in the file's order, in km and km/s.

    Example:
        >>> fixes = fp.load_fixes("fixes.csv", time_scale="GPS")  # doctest: +SKIP
    """
    strict = checks.flag(strict, "strict")
    scale = None if time_scale is None else checked_scale(time_scale)
    frame = None if frame is None else frame_name(frame)
    if is_data_frame(path):
        source = text_file_of("<DataFrame>", data_frame_as_text(path), None)
    else:
        source = read_text_file(path, encoding)
    found = read_fixes(source, scale, frame, quality, strict)
    velocities = found.states[:, 3:]
    return Fixes._of(
        _instants=found.instants,
        position_km=found.states[:, :3],
        velocity_km_s=None if np.isnan(velocities).all() else velocities,
        sigma_m=found.sigma_m if sigma_m is None else _sigmas(sigma_m, len(velocities)),
        frame=found.frame,
        skipped=tuple(found.skipped),
    )


def _vectors(given: ArrayLike, name: str, count: int) -> Floats:
    vectors = np.atleast_2d(checks.floats(given, name))
    if vectors.shape != (count, 3):
        raise InputError(f"{name} has shape {vectors.shape}; give ({count}, 3), a row a time.")
    return vectors


def _positions(given: ArrayLike, count: int) -> Floats:
    positions = _vectors(given, "position_km", count)
    if (bad := ~np.isfinite(positions).all(axis=1)).any():
        row = bad.argmax()
        raise InputError(f"position_km[{row}] is {positions[row]}; leave out that fix.")
    radii = np.linalg.norm(positions, axis=1)
    radius = np.median(radii[radii > 0]) if radii.any() else EARTH_RADIUS_KM
    if not EARTH_RADIUS_KM <= radius <= FARTHEST_KM:
        raise InputError(
            f"position_km is typically {radius:,.0f} km from the Earth's centre, which is no "
            "orbit. Give x, y and z in km, and not metres or latitudes."
        )
    return positions


def _velocities(given: ArrayLike, count: int) -> Floats:
    velocities = _vectors(given, "velocity_km_s", count)
    known = np.isfinite(velocities).all(axis=1)
    velocities[~known] = np.nan
    speed = np.median(np.linalg.norm(velocities[known], axis=1)) if known.any() else 0.0
    if speed > FASTEST_KM_S:
        raise InputError(f"velocity_km_s is typically {speed:,.0f} km/s. Give km/s, and not m/s.")
    return velocities


def _sigmas(given: ArrayLike, count: int) -> Floats:
    sigmas = checks.floats(given, "sigma_m")
    if sigmas.shape not in ((), (count,)):
        raise InputError(f"sigma_m has shape {sigmas.shape}; give one value, or {count}.")
    if (bad := ~((sigmas > 0) & np.isfinite(sigmas))).any():
        raise InputError(f"sigma_m holds {sigmas[bad].flat[0]:g}; give positive numbers of metres.")
    return np.broadcast_to(sigmas, count).copy()
