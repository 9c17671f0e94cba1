"""Element sets with chosen orbits, and histories with chosen errors."""

import numpy as np
from sgp4.api import WGS72, Satrec

import fastprop as fp

FIRST = "2024-10-01"
_FIRST_DAY = (np.datetime64(FIRST) - np.datetime64("1949-12-31")) / np.timedelta64(1, "D")


def element_set(id, day=0.0, rev_day=15.0, bstar=0.0, e=0.001, angles=(1.2, 1.0, 2.0, 3.0)):
    satrec, (inclination, node, perigee, anomaly) = Satrec(), angles
    epoch, motion = _FIRST_DAY + day, rev_day * 2 * np.pi / 1440
    satrec.sgp4init(
        WGS72, "i", id, epoch, bstar, 0, 0, e, perigee, inclination, anomaly, motion, node
    )
    return satrec


def noisy_history(sigma_km, seed, objects=60, days=20, first_id=1, rev_day=13.0, boost=0.0):
    """Daily sets of orbits without drag, each off along the track by its own Gaussian error."""
    rng, sets = np.random.default_rng(seed), []
    for id in range(first_id, first_id + objects):
        true = element_set(id, rev_day=rev_day, angles=(1.2, *rng.uniform(0, 6, 3)))
        for day in range(days):
            true.sgp4_tsince(day * 1440)
            anomaly = true.mm + rng.normal() * sigma_km / (true.a * true.radiusearthkm)
            angles = np.mod([true.im, true.Om, true.om, anomaly], 2 * np.pi)
            sets.append(element_set(id, day, rev_day - boost * (day >= days / 2), angles=angles))
    return fp.Catalog.from_satrecs(sets)


def steady_model(radial, in_track, cross_track):
    """The same standard deviations in km for every orbit and age."""
    coefficients = np.zeros((7, 3, 4))
    coefficients[:, :, 0] = radial, in_track, cross_track
    return fp.UncertaintyModel(coefficients, np.zeros(7, int))
