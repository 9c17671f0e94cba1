"""A new source of states and a new method need nothing but their own code and one entry each."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from orbits import MU

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._propagators import methods
from fastprop._propagators.base import Breakpoints, Propagator
from fastprop._propagators.sources import SOURCES, Source

BOUNCING, BOUNCE_S, AGE_S = 77, 100.0, 1234.0
STATES = [[9000, -350, 0, 0, 7, 0], [9001, 0, -350, 0, 0, 7]]
COVARIANCE = np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6])


@dataclass(frozen=True)
class Bouncing(Propagator):
    """A straight line, which turns back 100 s after its epoch."""

    states: np.ndarray
    ages_s: np.ndarray

    def take(self, rows):
        return Bouncing(self.states[rows], self.ages_s[rows])

    def sample(self, schedule, states, outcome, stop):
        for i, (r, v) in enumerate(self.states.reshape(-1, 2, 3)):
            age = self.ages_s[i] + schedule.times[schedule.first[i] :][: schedule.count[i], None]
            own = states[schedule.row[i] :][: schedule.count[i]]
            own[:, :3] = r + v * (BOUNCE_S - abs(age - BOUNCE_S))
            own[:, 3:] = np.where(age <= BOUNCE_S, v, -v)

    def breakpoints(self, low_s, high_s):
        times_s = BOUNCE_S - self.ages_s
        objects = np.flatnonzero((times_s > low_s) & (times_s < high_s))
        return Breakpoints(objects, times_s[objects])


class Balls(Source):
    name, singular, plural = "bounces", "a ball", "balls"
    states_covariance = True

    def propagator(self, columns, starts):
        return Bouncing(columns.states, time.seconds_between(columns.epochs, starts))

    @staticmethod
    def epochs(columns, rows, instants):
        return time.after(columns.epochs[rows], -AGE_S)

    @staticmethod
    def covariances(model, columns, rows, instants, states):
        return np.tile(COVARIANCE, (len(rows), 1, 1))


@pytest.fixture
def bouncing(monkeypatch):
    """Two objects that pass 1 km apart at 50 s, and again on their way back."""
    monkeypatch.setitem(SOURCES, BOUNCING, Balls())
    columns = columns_of(fp.Catalog.from_states(STATES, "2024-11-01"))
    return catalog_of(columns.with_rows(slice(None), kinds=BOUNCING))


def test_a_new_source_serves_every_call(bouncing):
    def y_km(times_s):
        return 350 - 7 * abs(np.asarray(times_s) - BOUNCE_S)

    mixed, times_s = bouncing + fp.example_catalog(), [-30, 0, 99, 101, 180]
    options = {"method": "auto", "frame": "inertial"}
    assert_allclose(fp.propagate(mixed, times_s, **options).states[0, :, 1], y_km(times_s))
    track = fp.propagate_grid(mixed, fp.LobattoGrid(200), **options)[0]
    assert_allclose(track.states[..., 1], y_km(track.times_s), atol=1e-9)
    between = fp.ephemeris(mixed, 200, **options).at([99.999, 100.001])
    assert_allclose(between.states[0, :, 1], y_km(between.times_s), rtol=0, atol=1e-9)

    hits = fp.screen(mixed, 200, 5)
    assert_allclose([hits.tca_s, hits.miss_km], [[50, 150], [1, 1]], atol=1e-6)


def test_an_integrator_starts_from_a_new_sources_state_vector(bouncing):
    plain = fp.Catalog.from_states(columns_of(bouncing).states, "2024-11-01")
    assert_allclose(fp.propagate(bouncing, [150]).states, fp.propagate(plain, [150]).states)


def test_the_summary_names_a_new_source(bouncing):
    assert "model    bounces\n" in fp.propagate(bouncing, [150], method="auto").summary()
    mixed = fp.screen(bouncing + fp.example_catalog(), 200).summary()
    assert "model    sgp4 for 5 element sets; bounces for 2 balls\n" in mixed
    with pytest.raises(fp.InputError, match="is a ball, and SGP4"):
        fp.propagate(bouncing, [150], method="sgp4")


def test_a_new_source_states_its_age_and_its_covariance(bouncing, in_process_client):
    for client in (None, in_process_client):
        out = fp.propagate(bouncing, [30, 150], method="auto", covariance=True, client=client)
        assert_allclose(out.covariance, np.broadcast_to(COVARIANCE, (2, 2, 6, 6)), atol=1e-12)
        hits = fp.screen(bouncing, 200, probability=True, radius_m=10, client=client)
        assert_allclose(hits.age1_s, AGE_S + hits.tca_s)
        # A small circle, 1 km from the middle of a round Gaussian whose variance is 2 km².
        assert_allclose(hits.pc, 0.01**2 / (2 * 2) * np.exp(-1 / 4), rtol=1e-4)


def test_a_fit_follows_a_new_source(bouncing):
    fitted = fp.fit(bouncing, 60, forces="two-body")
    assert fitted.fit_converged.all()
    times_s = np.linspace(0, 60, 7)
    line = fp.propagate(bouncing, times_s, method="auto").position_km
    miss_km = np.linalg.norm(
        fp.propagate(fitted, times_s, forces="two-body").position_km - line, axis=2
    )
    # The orbit falls a T² / 2 from its tangent. The fit shares that out among its samples, which
    # stop short of the arc's end, so at most half of it is left there.
    assert 0.1 < miss_km.max() < MU / 9000**2 * 60**2 / 4


@dataclass(frozen=True)
class Line(Propagator):
    states: np.ndarray

    def take(self, rows):
        return Line(self.states[rows])

    def sample(self, schedule, states, outcome, stop):
        for i, state in enumerate(self.states):
            times_s = schedule.times[schedule.first[i] :][: schedule.count[i], None]
            moved = state + times_s * np.r_[state[3:], 0, 0, 0]
            states[schedule.row[i] :][: schedule.count[i]] = moved


class Straight(methods.Method):
    name = "straight"

    def propagator(self, departure):
        return Line(departure.states)


@pytest.fixture
def straight(monkeypatch):
    monkeypatch.setattr(methods, "METHODS", [*methods.METHODS, Straight()])
    return fp.Catalog.from_states(STATES, "2024-11-01", covariance=COVARIANCE)


def test_a_new_method_serves_every_call(straight, in_process_client):
    for client in (None, in_process_client):
        run = {"method": "straight", "client": client}
        out = fp.propagate(straight, [0, 50], covariance=True, **run)
        assert "model    straight, j2+drag" in out.summary()
        assert_allclose(out.position_km[:, 1], [[9000, 0, 0], [9001, 0, 0]], atol=1e-9)
        assert_allclose(out.covariance[:, 1, 0, 0], 1 + 50**2 * COVARIANCE[3, 3], rtol=1e-3)
        hits = fp.screen(straight, 200, probability=True, radius_m=10, **run)
        assert_allclose([hits.tca_s, hits.miss_km], [[50], [1]], atol=1e-6)
        assert_allclose(hits.pc, 0.01**2 / (2 * 2) * np.exp(-1 / 4), rtol=1e-2)


def test_a_fit_makes_starts_for_a_new_method(bouncing, straight):
    fitted = fp.fit(bouncing, 60, method="straight")
    assert fitted.fit_converged.all()
    assert fitted.fit_residual_km.max() < 1e-4  # a line follows a line
