"""Two element sets, days old, that meet at a known time, and a third that passes them by."""

import numpy as np
from sgp4.api import WGS72, Satrec

import fastprop as fp

START = "2024-11-04T00:00:00Z"
TCA_S = 7200.0
IDS = (90001, 90002, 90003)

_START_DAY = (np.datetime64(START[:-1]) - np.datetime64("1949-12-31")) / np.timedelta64(1, "D")


def _satrec(id, age_days, rev_day, inclination, node, anomaly):
    satrec, motion = Satrec(), rev_day * 2 * np.pi / 1440
    epoch = _START_DAY - age_days
    satrec.sgp4init(WGS72, "i", id, epoch, 3e-4, 0, 0, 0.001, 1, inclination, anomaly, motion, node)
    return satrec


def _position(satrec, age_days):
    return np.array(satrec.sgp4_tsince(age_days * 1440 + TCA_S / 60)[1])


def _through(point, id, age_days, inclination, guess):
    """The set whose mean motion, node and anomaly put it at a point at TCA_S."""
    from scipy.optimize import least_squares

    def make(x):
        return _satrec(id, age_days, x[0], inclination, *np.mod(x[1:], 2 * np.pi))

    def radius_and_place(x):
        return _position(make(x), age_days) - point

    fits = [least_squares(radius_and_place, [14.5, guess, m], x_scale=1e-3) for m in range(6)]
    return make(min(fits, key=lambda fit: fit.cost).x)


def element_sets(older_by_days=0.0):
    """The first two miss by 0.2 km, straight up. Older sets describe the same encounter."""
    point = _position(_satrec(IDS[0], 3.0, 14.5, 1.2, 1.0, 3.0), 3.0)
    above = point * (1 + 0.2 / np.linalg.norm(point))
    longitude = np.arctan2(point[1], point[0])
    return fp.Catalog.from_satrecs(
        [
            _through(point, IDS[0], 3.0 + older_by_days, 1.2, 1.0),
            _through(above, IDS[1], 2.0 + older_by_days, 1.5, longitude),
            _satrec(IDS[2], 1.0 + older_by_days, 13.0, 0.9, 2.0, 1.0),
        ],
        names=["KESTREL", "MERLIN", "HOBBY"],
    )
