"""Element sets, and forecasts of them whose leads and sigmas a test chooses."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
from sgp4.api import WGS72, Satrec

import fastprop as fp
from fastprop._forecast import forecast as module

START = "2024-11-01T00:00:00Z"
START_DAY = (np.datetime64(START[:-1]) - np.datetime64("1949-12-31")) / np.timedelta64(1, "D")
DAY_S = 86400.0
STEADY = fp.SpaceWeather.constant(f107=150, ap=15)
SIGMAS = np.array([[0.1, 0.02, 0.0], [0.5, 1.0, 0.25], [0.2, 0.01, 0.0]])


def satrec(id=1, day=0.0, rev_day=15.1, e=0.001, i=0.9, node=1.0, anomaly=2.0, bstar=0.0):
    record, motion = Satrec(), rev_day * 2 * np.pi / 1440
    record.sgp4init(WGS72, "i", id, START_DAY + day, bstar, 0, 0, e, 0.5, i, anomaly, motion, node)
    return record


def sgp4_states(record, times_s):
    return np.array([np.ravel(record.sgp4_tsince(t / 60)[1:]) for t in times_s])


def forecast_with(catalog, lead_s, weather=STEADY, knots=33, **options):
    """`lead_s` takes (objects, knots) seconds from the epochs. Behaviours go by the id."""

    def predict(sets, newest, *_):
        n, step_s = len(newest), 32 * DAY_S / (knots - 1)
        return SimpleNamespace(
            behaviours=(sets.ids[newest] % 3).astype(np.int8),
            bstar=sets.elements[newest, 6],
            step_s=np.full(n, step_s),
            leads_s=lead_s(np.tile(step_s * np.arange(knots), (n, 1))),
            sigmas=np.tile(SIGMAS, (n, 1, 1)),
        )

    with mock.patch.object(module, "predict", predict):
        return fp.forecast(catalog, weather, **options)


def wavy(times_s):
    """Leads of minutes, other for each object, which move a low orbit by some km of height."""
    phases = np.arange(len(times_s))[:, None]
    return 200 * np.sin(times_s / (2 * DAY_S) + phases) + 1e-3 * np.cos(3 * phases) * times_s


def of_every_kind(folder):
    """A forecast of two sets, a set with a burn, a state with its covariance, and an ephemeris."""
    sets = fp.Catalog.from_satrecs(
        [satrec(id, node=id, bstar=1e-4) for id in (1, 2, 3, 4)], names=list("ABCD")
    )
    path = folder / "operator.npz"
    fp.propagate_to(path, sets[3], np.arange(0, 1300, 120), method="sgp4", covariance=True)
    state = fp.Catalog.from_states(
        [7000, 0, 0, 0, 6, 4.6],
        START,
        "gcrf",
        ids=5,
        covariance=1e-8 * np.eye(6),
        area_m2=1,
        mass_kg=50,
    )
    burn = fp.Manoeuvre(3, "2024-11-01T00:10Z", (0, 0.1, 0))
    sets = sets[:3].with_manoeuvres(burn).with_properties(radius_m=[1, 2, 3])
    return forecast_with(sets + fp.load(path) + state, wavy)
