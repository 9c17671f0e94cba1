"""Screening objects that are all in one place."""

import tracemalloc

import numpy as np
import pytest
from orbits import START, catalog, state

import fastprop as fp
from fastprop._base import checks


def break_up(n):
    kicks = np.random.default_rng(3).normal(0, 0.03, (n, 3))
    return catalog(state(800) + np.hstack([np.zeros((n, 3)), kicks]))


def test_every_pair_of_a_break_up_is_flagged_at_the_start():
    hits = fp.screen(break_up(120), 1200, 5)
    assert len(hits) == 120 * 119 // 2
    assert (hits.kind == fp.Encounter.AT_START).all()


@pytest.mark.parametrize("start", [START, "2024-10-31T23:59:00"])
def test_a_burst_of_events_is_not_taken_for_the_rule(start, monkeypatch):
    monkeypatch.setattr(checks, "free_memory", lambda: 150e6)  # a day of such blocks takes 1 GB
    hits = fp.screen(break_up(300), "1d", 0.01, start=start)
    assert np.count_nonzero(hits.tca_s < 61) == 300 * 299 // 2


def test_identical_objects_take_memory_for_each_pair_only_once():
    objects = catalog([state(800)] * 150)
    fp.screen(objects[:2], 60)
    tracemalloc.start()
    hits = fp.screen(objects, "4h", threads=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (len(hits), len(hits.staying_close)) == (0, 150 * 149 // 2)
    assert {pair.since_s for pair in hits.staying_close} == {0}
    assert peak < 30e6  # with a row for each pair in each slab, it would be 170 MB
