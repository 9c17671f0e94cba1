"""Round orbits of given mean heights, for a satellite that is not yet up."""

from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._catalog.catalog import Catalog
from fastprop._forces.model import Forces, earth_of
from fastprop._propagators.short_periods import osculating


def round_orbits(heights_km: Any, inclination_deg: Any, epoch: Any) -> Catalog:
    """Their nodes are at the equinox. An osculating circle would be up to 10 km off in the mean."""
    earth = earth_of(Forces())
    heights = [checks.number(km, "--height in km", 120, 100_000) for km in heights_km]
    tilt = np.radians(checks.number(inclination_deg, "--inclination", 0, 180))
    mean = np.zeros((len(heights), 6))
    mean[:, 0] = earth.radius + np.array(heights)
    mean[:, 4:] = np.sqrt(earth.mu / mean[:, :1]) * [np.cos(tilt), np.sin(tilt)]
    names = [f"{km:g} km" for km in heights]
    return Catalog.from_states(osculating(mean, earth), epoch, names=names)
