"""A new source of states and a new force need nothing but their own code and one entry each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from orbits import MU

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import catalog_of, columns_of
from fastprop._forces import total
from fastprop._forces.base import Force
from fastprop._propagators.base import Breakpoints, Propagator
from fastprop._propagators.sources import SOURCES, Source
from fastprop.kernels.forces.base import register_force
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.memory import load

BOUNCING, BOUNCE_S = 77, 100.0


@dataclass(frozen=True)
class Bouncing(Propagator):
    """A straight line, which turns back 100 s after its epoch."""

    states: np.ndarray
    ages_s: np.ndarray

    @classmethod
    def of(cls, columns, starts):
        return cls(columns.states, time.seconds_between(columns.epochs, starts))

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


@pytest.fixture
def bouncing(monkeypatch):
    """Two objects that pass 1 km apart at 50 s, and again on their way back."""
    monkeypatch.setitem(SOURCES, BOUNCING, Source(Bouncing.of, has_state_vector=True, trait=0))
    states = [[9000, -350, 0, 0, 7, 0], [9001, 0, -350, 0, 0, 7]]
    columns = columns_of(fp.Catalog.from_states(states, "2024-11-01"))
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


class RepulsionTerms(NamedTuple):
    row: int


@inline
def _repel(a, terms, context, pack):
    return a + context.r * (load(pack, terms.row) * context.inv_r * context.inv_r * context.inv_r)


@inline
def _twice_the_steps(rate, terms, orbit, column):
    return max(rate, 2.0 * orbit.angular_rate)


register_force(RepulsionTerms, _repel, _twice_the_steps)


@dataclass(frozen=True, kw_only=True)
class WithRepulsion(fp.Forces):
    repulsion: bool = False


class Repulsion(Force):
    """It takes from μ a thousandth for each unit of an object's id."""

    @classmethod
    def of(cls, forces):
        return cls() if forces.repulsion else None

    def terms(self, frame_table, row):
        return RepulsionTerms(row)

    def parameter(self, columns):
        return MU * columns.ids / 1000


def test_a_new_force_acts_with_each_objects_parameter_and_limits_the_step(monkeypatch):
    objects = fp.Catalog.from_states([[7000, 0, 0, 0, 5, 5.6]] * 2, ids=[1, 5])
    weaker = [fp.Forces.named("two-body", mu_km3_s2=MU * share) for share in (0.999, 0.995)]
    expected = [
        fp.propagate(objects[i], [86400], method="kepler", forces=weaker[i]).states[0]
        for i in range(2)
    ]
    monkeypatch.setattr(total, "FORCE_CLASSES", [*total.FORCE_CLASSES, Repulsion])
    forces = WithRepulsion(degree=0, drag=False, repulsion=True)
    repelled = fp.propagate(objects, [86400], forces=forces)
    assert_allclose(repelled.states, expected, rtol=0, atol=1e-5)
    assert repelled.settings["forces"]["repulsion"]
    plain = fp.propagate(objects, [86400], forces=replace(forces, repulsion=False))
    assert np.all(repelled.force_calls > 1.7 * plain.force_calls)
