"""The encounter plane, which is normal to the relative velocity, and the probability in it."""

from typing import NamedTuple

import numpy as np

from fastprop._base.checks import Bools, Floats
from fastprop.kernels.risk import circle

# A covariance may be singular. No ellipse is taken as thinner than this part of its length, which
# is about what double precision resolves, or of the radius.
_THINNEST = 1e-8


class Encounters(NamedTuple):
    """Events with their uncertainties, in km and km/s, in axes that do not turn."""

    state1: Floats
    state2: Floats
    covariance1: Floats
    covariance2: Floats
    radius_km: Floats

    @property
    def has_covariances(self) -> Bools:
        """One that is not known is NaN."""
        return ~np.isnan(self.covariance1[:, 0, 0] + self.covariance2[:, 0, 0])


class EncounterPlane(NamedTuple):
    """Each event in its plane. The first axis lies along the miss, and so miss_km[:, 1] is 0."""

    axes: Floats  # (events, 2, 3): unit vectors
    miss_km: Floats  # (events, 2): the second object from the first, at the least range
    covariance_km2: Floats  # (events, 2, 2): the sum of both objects'


class Ellipse(NamedTuple):
    """An encounter plane in the axes of its ellipse: the minor one, and then the major."""

    axes: Floats  # (events, 2, 3)
    miss_km: Floats  # (events, 2)
    sigma_km: Floats  # (events, 2)


def plane_of(events: Encounters) -> EncounterPlane:
    """Projecting along the relative velocity refines the time of closest approach too."""
    relative = events.state2 - events.state1
    offset = relative[:, :3]
    along = _unit(relative[:, 3:], _normal_to(offset))
    across = _unit(np.cross(along, offset), _normal_to(along))
    first = _unit(np.cross(across, along), _normal_to(along))
    axes = np.stack([first, np.cross(along, first)], axis=1)
    combined = events.covariance1[:, :3, :3] + events.covariance2[:, :3, :3]
    miss = np.column_stack([np.einsum("ni,ni->n", first, offset), np.zeros(len(offset))])
    return EncounterPlane(axes, miss, axes @ combined @ axes.swapaxes(1, 2))


def _unit(vectors: Floats, otherwise: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ni,ni->n", vectors, vectors))[:, None]
    return np.divide(vectors, lengths, out=otherwise, where=lengths > 0)


def _normal_to(vectors: Floats) -> Floats:
    least = np.eye(3)[np.argmin(abs(vectors), axis=1)]
    return _unit(np.cross(vectors, least), least)


def ellipse_of(plane: EncounterPlane, radius_km: Floats) -> Ellipse:
    (xx, xy), (_, yy) = plane.covariance_km2.transpose(1, 2, 0)
    major = np.maximum((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy), (_THINNEST * radius_km) ** 2)
    floor = _THINNEST**2 * np.maximum(major, radius_km**2)
    minor = np.clip((xx * yy - xy * xy) / major, floor, major)
    angle = np.arctan2(2 * xy, xx - yy) / 2  # of the major axis
    sin, cos = np.sin(angle), np.cos(angle)
    turn = np.stack([-sin, cos, cos, sin], axis=1).reshape(-1, 2, 2)
    miss = np.einsum("nij,nj->ni", turn, plane.miss_km)
    return Ellipse(turn @ plane.axes, miss, np.sqrt(np.column_stack([minor, major])))


def circle_probabilities(ellipse: Ellipse, radius_km: Floats) -> tuple[Floats, Floats]:
    """The mass inside the hard-body circle, and its maximum over the covariance's scale."""
    gaussians = np.hstack([ellipse.miss_km, ellipse.sigma_km]) / radius_km[:, None]
    pc, max_pc = np.empty((2, len(gaussians)))
    work = np.empty(circle.work_shape())
    circle.circle_masses(gaussians, work, pc, max_pc)
    return pc, max_pc
