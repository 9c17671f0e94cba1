"""What makes an element set impossible or doubtful, whether from a file or from a Satrec."""

import numpy as np
from sgp4.api import WGS72, Satrec

from fastprop._base.checks import Floats
from fastprop._catalog.columns import ECCENTRICITY, INCLINATION, MEAN_MOTION

# As published, in the order of Columns.elements. At the Earth's surface an orbit takes 1/17 day.
RANGES = {
    "MEAN_MOTION": (0.001, 18.0, "from 0.001 to 18 revolutions a day"),
    "ECCENTRICITY": (0.0, np.nextafter(1, 0), "from 0 to below 1"),
    "INCLINATION": (0.0, 180.0, "from 0 to 180 degrees"),
    "RA_OF_ASC_NODE": (-360.0, 360.0, "within 360 degrees of 0"),
    "ARG_OF_PERICENTER": (-360.0, 360.0, "within 360 degrees of 0"),
    "MEAN_ANOMALY": (-360.0, 360.0, "within 360 degrees of 0"),
    "BSTAR": (-1000.0, 1000.0, "within 1000 of 0"),
}
ONLY_SGP4 = "only SGP4 element sets can be propagated. Give one, or a state vector"

# Ephemeris types. The usual one, 0, leaves the choice of equations to the period.
_SGP, _NEAR_EARTH, _DEEP_SPACE, _SGP4_XP = 1, 2, 3, 4
_WAY_OUT = "Use a set of type 0, or a state vector."
_DOUBTS = {
    _SGP: f"has ephemeris type 1, for the older SGP, but SGP4 is used: expect km. {_WAY_OUT}",
    _NEAR_EARTH: (
        "has ephemeris type 2, for SGP4's near-Earth equations, but its period is 225 minutes or "
        f"more, so the deep-space terms are added: it can be thousands of km off. {_WAY_OUT}"
    ),
    _DEEP_SPACE: (
        "has ephemeris type 3, for SGP4's deep-space equations, but its period is under 225 "
        f"minutes, so the near-Earth ones are used: it can be many km off. {_WAY_OUT}"
    ),
}


def type_faults(types: Floats) -> dict[int, str]:
    """Why each ephemeris type of another theory is refused. NaN is a type that is not stated."""
    known = np.isnan(types) | np.isin(types, (0, *_DOUBTS))
    return {
        row: f"that marks {'SGP4-XP' if types[row] == _SGP4_XP else 'another theory'}, and "
        f"{ONLY_SGP4}"
        for row in np.flatnonzero(~known).tolist()
    }


def type_doubts(types: Floats, elements: Floats) -> dict[int, str]:
    """The sets whose type asks for other equations than they get, in words to follow a name."""
    return {
        row: _DOUBTS[int(types[row])]
        for row in np.flatnonzero(np.isin(types, list(_DOUBTS))).tolist()
        if types[row] != _type_used(elements[row])
    }


def _type_used(elements: Floats) -> int:
    satrec = Satrec()
    n, e, i = elements[[MEAN_MOTION, ECCENTRICITY, INCLINATION]]
    satrec.sgp4init(WGS72, "i", 0, 0.0, 0.0, 0.0, 0.0, e, 0.0, i, 0.0, n, 0.0)
    return _DEEP_SPACE if satrec.method == "d" else _NEAR_EARTH
