"""Conjunctions with chosen geometry."""

import numpy as np

import fastprop as fp
from fastprop._report.report import RunRecord

MU = 398600.4418
RADIUS = 7000.0
SPEED = (MU / RADIUS) ** 0.5


def events_of(state1, state2, frame="gcrf"):
    state1, state2 = np.atleast_2d(state1).astype(float), np.atleast_2d(state2).astype(float)
    n = len(state1)
    return fp.Conjunctions(
        ids=np.array([1, 2]),
        names=np.array(["ONE", "TWO <&>"]),
        designators=np.array(["1998-067A", ""]),
        status=np.zeros(2, np.int8),
        end_s=np.full(2, np.nan),
        force_calls=np.zeros(2, np.int64),
        frame=frame,
        settings={"method": {"name": "sgp4"}, "forces": {"name": "j2"}},
        _record=RunRecord(np.array(1_730_419_237 * 10**9), np.ones(2, np.int8)),
        id1=np.full(n, 1),
        id2=np.full(n, 2),
        name1=np.full(n, "ONE"),
        name2=np.full(n, "TWO <&>"),
        kind=np.zeros(n, np.int8),
        tca_s=60.0 * np.arange(n),
        state1=state1,
        state2=state2,
        age1_s=np.zeros(n),
        age2_s=np.zeros(n),
        staying_close=(),
        duration_s=86400.0,
        threshold_km=5.0,
    )


def crossing(miss_km, angle_deg=90.0, sense=1, frame="gcrf"):
    """An equatorial orbit, and one that passes above it at an angle."""
    miss, angle = np.broadcast_arrays(np.atleast_1d(miss_km), np.radians(angle_deg))
    zero = np.zeros(len(miss))
    one = [zero + RADIUS, zero, zero, zero, zero + sense * SPEED, zero]
    two = [RADIUS + miss, zero, zero, zero, sense * SPEED * np.cos(angle), SPEED * np.sin(angle)]
    return events_of(np.transpose(one), np.transpose(two), frame)


def sphere(sigma_km):
    return np.diag([sigma_km**2] * 3 + [(1e-3 * sigma_km) ** 2] * 3)


def random_covariances(rng, count):
    roots = rng.normal(size=(count, 6, 6)) * np.array([0.1] * 3 + [1e-4] * 3)[:, None]
    return roots @ roots.swapaxes(1, 2)
