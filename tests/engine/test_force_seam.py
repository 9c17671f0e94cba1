"""A new force needs its kernel, its class, its entry in the registry and its setting, no more."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from orbits import MU

import fastprop as fp
from fastprop._forces import total
from fastprop._forces.base import Force
from fastprop.kernels.forces.base import register_force
from fastprop.kernels.simd.jit import inline
from fastprop.kernels.simd.memory import load

SHARE = 1e-5  # of μ, which the toy force takes away
STATE = [7000, 0, 0, 0, 5, 5.6]


class RepulsionTerms(NamedTuple):
    row: int


@inline
def _repel(a, terms, context, pack):
    return a + context.r * (load(pack, terms.row) * context.inv_r * context.inv_r * context.inv_r)


@inline
def _twice_the_steps(rate, terms, orbit, column):
    return max(rate, 2.0 * orbit.angular_rate)


register_force(RepulsionTerms, _repel, _twice_the_steps)


class Repulsion(Force):
    switches = ("repulsion",)
    is_small = True

    @classmethod
    def of(cls, forces):
        return cls() if forces.repulsion else None

    def terms(self, frame_table, row):
        return RepulsionTerms(row)

    def parameter(self, columns):
        return np.full(len(columns), MU * SHARE)


@dataclass(frozen=True, kw_only=True)
class WithRepulsion(fp.Forces):
    repulsion: bool = False


REPELLED = WithRepulsion(degree=0, drag=False, repulsion=True)
WEAKER = fp.Forces.named("two-body", mu_km3_s2=MU * (1 - SHARE))  # the same motion


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(total, "FORCE_CLASSES", [*total.FORCE_CLASSES, Repulsion])
    monkeypatch.setattr(fp.Forces, "repulsion", False, raising=False)


def test_it_acts_with_each_objects_parameter_and_limits_the_step(monkeypatch):
    monkeypatch.setattr(Repulsion, "parameter", lambda _, columns: MU * columns.ids / 1000)
    objects = fp.Catalog.from_states([STATE] * 2, ids=[1, 5])
    weaker = [replace(WEAKER, mu_km3_s2=MU * share) for share in (0.999, 0.995)]
    expected = [
        fp.propagate(objects[i], [86400], method="kepler", forces=weaker[i]).states[0]
        for i in range(2)
    ]
    repelled = fp.propagate(objects, [86400], forces=REPELLED)
    assert_allclose(repelled.states, expected, rtol=0, atol=1e-5)
    plain = fp.propagate(objects, [86400], forces=replace(REPELLED, repulsion=False))
    assert np.all(repelled.force_calls > 1.7 * plain.force_calls)


def test_it_is_named_in_the_summary_and_the_settings():
    out = fp.propagate(fp.Catalog.from_states(STATE), [60], forces=REPELLED)
    assert "two-body+repulsion" in out.summary()
    assert out.settings["forces"]["repulsion"] is True
    assert str(WithRepulsion(sun=True, repulsion=True)) == "j2+drag+sun+repulsion"


def test_its_switch_is_checked():
    with pytest.raises(fp.InputError, match="repulsion"):
        WithRepulsion(repulsion="no")


@pytest.mark.parametrize("is_small", [True, False])
def test_a_fit_follows_it_and_its_cheap_model_drops_it_if_small(monkeypatch, is_small):
    monkeypatch.setattr(Repulsion, "is_small", is_small)
    forces = replace(REPELLED, degree=2)
    assert total.without_small_forces(forces) == replace(forces, repulsion=not is_small)

    def end_km(fitted_under, flown_under):
        fitted = fp.fit(fp.example_catalog()[:1], "1d", forces=fitted_under)
        return fp.propagate(fitted, [86400], forces=flown_under).states[0, 0, :3]

    weaker = replace(WEAKER, degree=2)
    expected = end_km(weaker, weaker)
    assert np.linalg.norm(end_km(forces, forces) - expected) < 0.05
    assert np.linalg.norm(end_km("j2", forces) - expected) > 5


def test_covariances_and_probabilities_follow_it(monkeypatch):
    # A hundredth of μ, which moves both far beyond the tolerances.
    monkeypatch.setattr(Repulsion, "parameter", lambda _, columns: np.full(len(columns), MU / 100))
    weaker = replace(WEAKER, mu_km3_s2=0.99 * MU)
    pair = fp.Catalog.from_states([STATE, [7000.05, 0, 0, 0, -5, 5.6]], "2024-11-01")
    pair = pair.with_covariance(np.diag([1e-2] * 3 + [1e-9] * 3))

    def results(forces):
        covariance = fp.propagate(pair, [20000], forces=forces, covariance=True).covariance
        hits = fp.screen(pair, 7000, 5, forces=forces, probability=True)
        return np.diagonal(covariance, axis1=-2, axis2=-1), hits.pc[hits.tca_s > 60]

    for got, expected, without in zip(*map(results, (REPELLED, weaker, "two-body")), strict=True):
        assert expected.size
        assert_allclose(got, expected, rtol=1e-4)
        assert not np.allclose(got, without, rtol=1e-3, atol=0)


def test_a_cluster_has_it(in_process_client):
    objects = fp.Catalog.from_states([STATE] * 3, "2024-11-01")
    out = fp.propagate(objects, [86400], forces=REPELLED, client=in_process_client)
    expected = fp.propagate(objects, [86400], forces=WEAKER, method="kepler")
    assert_allclose(out.states, expected.states, rtol=0, atol=1e-5)
    assert "two-body+repulsion" in out.summary()
