"""Every pair of features gives what the first gives alone, within what the second may change.

A job propagates and screens three objects, of which two meet, and finds their passes, eclipses and
crossings. A new feature is a function that changes the job, and a row of FEATURES.
A pair that cannot work is a row of REFUSED.
"""

import itertools
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import meeting
import numpy as np
import pytest
from meeting import IDS, START, TCA_S

import fastprop as fp

SPAN_S = 3 * 3600.0
TIMES_S = np.arange(0, SPAN_S + 1, 1800)
POLE, FIELD = fp.Station("pole", 90, 0), {"ra_deg": 0, "dec_deg": 89, "radius_deg": 80}


@dataclass
class Job:
    catalog: fp.Catalog
    folder: object
    client: object
    run: dict = field(default_factory=lambda: {"start": START, "forces": fp.Forces()})
    propagate: dict = field(default_factory=dict)
    screen: dict = field(default_factory=dict)
    history: str | None = None
    fit: bool = False
    forecast: bool = False

    def replace(self, row, objects):
        self.catalog = self.catalog[:row] + objects + self.catalog[row + 1 :]


def element_sets(job):
    """The catalog begins as three of them."""


def states(job):
    fitted = fp.fit(job.catalog[0], SPAN_S, start=START)
    out = fp.propagate(fitted, [0], covariance=True)
    known = {"covariance": out.covariance[0], "ballistic_m2_kg": fitted.ballistic_m2_kg}
    job.replace(0, fp.Catalog.from_states(out.states[0], START, "teme", ids=IDS[0], **known))


def ephemerides(job):
    times_s, path = np.arange(0, SPAN_S + 1, 60), job.folder / "merlin.npz"
    fp.propagate_to(path, job.catalog[1], times_s, start=START, method="sgp4", covariance=True)
    job.replace(1, fp.load(path))


def histories(job):
    older = meeting.element_sets(older_by_days=1.0)
    job.catalog += older[job.catalog.is_element_set[:3]]
    job.history = "latest"


def burns(job):
    """Of a millimetre a second, which moves an object by metres."""
    ignition = np.datetime64(START[:-1]) + np.timedelta64(50, "m")
    job.catalog = job.catalog.with_manoeuvres(
        [fp.Manoeuvre(id, ignition, (0, 0.001, 0)) for id in IDS[:2]]
    )


def fit(job):
    job.fit = True


def forecast(job):
    job.forecast = True


def space_weather(job):
    job.run["forces"] = fp.Forces(density=fp.MSIS(fp.SpaceWeather.constant(f107=150, ap=15)))


def covariance(job):
    job.propagate["covariance"] = True


def probability(job):
    job.screen["probability"] = True


def primaries(job):
    job.screen["primaries"] = [IDS[0]]


def volume(job):
    job.screen["volume_km"] = (5, 10, 10)


def cluster(job):
    job.run["client"] = job.client


class Change(NamedTuple):
    """What adding a feature may do to a result. With 0 km, it has to leave the same bits."""

    km: float
    keeps_ages: bool = True
    sigmas: float = 5  # the factor by which they may change


# In the order in which they are applied.
FEATURES = {
    element_sets: Change(0),
    states: Change(5, keeps_ages=False),
    ephemerides: Change(5, keeps_ages=False),
    histories: Change(1e-6),
    burns: Change(5),
    space_weather: Change(0.5),
    fit: Change(5),
    forecast: Change(5, sigmas=10),
    covariance: Change(0),
    probability: Change(0),
    primaries: Change(0),
    volume: Change(0),
    cluster: Change(0),
}
REFUSED = {
    (histories, burns): "both a history and manoeuvres",
    (histories, fit): "fitted to several element sets",
}


def run(features, folder, client):
    job = Job(meeting.element_sets(), folder, client)
    for feature in features:
        feature(job)
    if job.fit:
        job.catalog = fp.fit(job.catalog, SPAN_S, **job.run)
    if job.forecast:  # which takes the history and the weather, and carries its own forces
        density = job.run.pop("forces").density
        weather = density if isinstance(density, fp.MSIS) else fp.SpaceWeather.constant()
        job.catalog, job.history = fp.forecast(job.catalog, weather, start=START), None
    shared = job.run | {"method": "auto", "history": job.history}
    reach = {} if volume in features else {"threshold_km": 10}
    return (
        fp.propagate(job.catalog, TIMES_S, frame="teme", **shared, **job.propagate),
        fp.screen(job.catalog, SPAN_S, **shared, **reach, **job.screen),
        np.r_[
            fp.passes(job.catalog, POLE, SPAN_S, **shared).sorted_by("id").set_s,
            fp.eclipses(job.catalog, SPAN_S, **shared).sorted_by("id").penumbra_exit_s,
            fp.crossings(job.catalog, POLE, SPAN_S, **FIELD, **shared).sorted_by("id").closest_s,
        ],
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory, client):
    kept = {}

    def result_of(*features):
        if features not in kept:
            with warnings.catch_warnings():
                warnings.simplefilter("error", fp.InputWarning)
                kept[features] = run(features, tmp_path_factory.mktemp("job"), client)
        return kept[features]

    return result_of


def sigma_km(out):
    return np.sqrt(np.einsum("ntii->nt", out.covariance[:, :, :3, :3]))


def assert_alike(both, alone, change):
    (out, hits, seen_s), (plain_out, plain_hits, plain_seen_s) = both, alone
    assert len(seen_s) > 8
    np.testing.assert_allclose(
        seen_s, plain_seen_s, rtol=0, atol=change.km and max(change.km, 1e-3)
    )
    assert out.ids.tolist() == list(IDS)
    assert np.linalg.norm(out.position_km - plain_out.position_km, axis=2).max() <= change.km
    assert (hits.id1.tolist(), hits.id2.tolist()) == ([IDS[0]], [IDS[1]])
    assert hits.tca_s[0] == pytest.approx(TCA_S, abs=1)
    assert abs(hits.miss_km - plain_hits.miss_km) <= change.km
    if change.keeps_ages:
        ages_s = [[one.age1_s, one.age2_s] for one in (hits, plain_hits)]
        np.testing.assert_allclose(*ages_s, rtol=0, atol=1)
    if plain_hits.pc is not None:
        assert 1 / 5 < hits.pc / plain_hits.pc < 5
    if plain_out.covariance is not None:
        assert (abs(np.log(sigma_km(out) / sigma_km(plain_out))) < np.log(change.sigmas)).all()


@pytest.mark.parametrize(
    "pair",
    list(itertools.combinations(FEATURES, 2)),
    ids=lambda pair: "+".join(f.__name__ for f in pair),
)
def test_a_pair_of_features_works_or_is_refused(pair, results):
    if pair in REFUSED:
        with pytest.raises((fp.InputError, fp.InputWarning), match=REFUSED[pair]):
            results(*pair)
        return
    out, hits, _ = both = results(*pair)
    for first, second in itertools.permutations(pair):
        learns = (first, second) == (forecast, histories)  # from the older sets
        assert_alike(both, results(first), Change(0.01) if learns else FEATURES[second])
    assert (hits.pc is not None) == (probability in pair)
    assert (hits.volume_scale is not None) == (volume in pair)
    assert (out.covariance is not None) == (covariance in pair)
