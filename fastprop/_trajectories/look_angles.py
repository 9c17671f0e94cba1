"""LookAngles: where a station sees the states of a result."""

from typing import NamedTuple

import numpy as np

from fastprop._base import time
from fastprop._base.checks import Floats
from fastprop._base.pickling import public
from fastprop._frames.rotations import itrf_to_gcrf
from fastprop._frames.station import Station, axes_of, direction_deg, place_of, refracted_deg
from fastprop._io.write.layout import Layout
from fastprop._trajectories.geodetic import itrf_blocks


@public
class LookAngles(NamedTuple):
    """Where a station sees objects. Each array is shaped like `states[..., 0]`, and NaN with it.

    They are geometric: the time that light takes, and aberration, are left out.

    Attributes:
        azimuth_deg: From north through east, 0 to 360.
        elevation_deg: Above the plane that touches the ellipsoid. Only it is refracted, if asked.
        range_km: The distance from the station.
        range_rate_km_s: Positive while the object draws away.
        ra_deg, dec_deg: Topocentric right ascension, 0 to 360, and declination, in the GCRF's axes.
    """

    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    range_rate_km_s: Floats
    ra_deg: Floats
    dec_deg: Floats


def look_angles_of(
    layout: Layout, states: Floats, times_s: Floats, station: Station, refraction: bool
) -> LookAngles:
    angles = np.empty((len(LookAngles._fields), *states.shape[:2]))
    rows = slice(0, len(states))
    starts, own_times_s = layout.starts_of(rows), np.broadcast_to(times_s, states.shape[:2])
    for part, block in itrf_blocks(layout, rows, states, times_s):
        sight = block[..., :3] - place_of(station)
        azimuth, elevation = direction_deg(*np.einsum("ij,ntj->int", axes_of(station), sight))
        distance = np.linalg.norm(sight, axis=-1)
        instants = time.after(starts[part, None], own_times_s[part])
        distinct, places = np.unique(instants, return_inverse=True)
        rotations = itrf_to_gcrf(distinct)[places.reshape(instants.shape)]
        x, y, z = np.einsum("ntij,ntj->int", rotations, sight)
        angles[:, part] = (
            azimuth,
            refracted_deg(elevation, station.height_m) if refraction else elevation,
            distance,
            (sight * block[..., 3:]).sum(axis=-1) / distance,
            *direction_deg(y, x, z),
        )
    return LookAngles(*angles)
