"""Finishing an interrupted run to a Zarr store."""

import numpy as np
import pytest
import xarray as xr

import fastprop as fp
from fastprop._trajectories import partition, propagate_to

TIMES = [0, 600, 3600]
GRID = fp.LobattoGrid(5000, segments_per_orbit=4, nodes=5)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(partition, "_PART_BYTES", 1)
    return tmp_path / "out.zarr"


def interrupted(store, catalog, when):
    def interrupt(fraction):
        if fraction > 0.9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        fp.propagate_to(store, catalog, when, progress=interrupt)
    (draft,) = store.parent.glob("*.partial")
    assert draft.name in caught.value.__notes__[0]
    return draft


@pytest.fixture
def flown(monkeypatch):
    """The ids of the objects that runs at common times compute."""
    ids, compute = [], propagate_to.trajectories

    def noting(columns, *others):
        ids.extend(columns.ids)
        return compute(columns, *others)

    monkeypatch.setattr(propagate_to, "trajectories", noting)
    return ids


@pytest.mark.parametrize("when", [TIMES, GRID], ids=["times", "grid"])
def test_a_resumed_run_gives_the_bits_of_an_unbroken_one(fleet, store, when):
    draft = interrupted(store, fleet, when)
    assert not store.exists()
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(draft)
    report = fp.propagate_to(store, fleet, when, resume=True, threads=1)
    result = (fp.propagate_grid if when is GRID else fp.propagate)(fleet, when)
    xr.testing.assert_equal(xr.open_zarr(store).load(), result.to_xarray())
    assert report.summary() == result.summary()
    assert list(store.parent.iterdir()) == [store]


def test_resuming_computes_only_what_is_missing_or_in_doubt(fleet, store, flown):
    entry = interrupted(store, fleet, TIMES) / "journal" / "1.npz"
    entry.write_bytes(entry.read_bytes()[:100])
    flown.clear()
    first = fp.propagate_to(store, fleet, TIMES, resume=True)
    assert flown == [11, 5]
    again = fp.propagate_to(store, fleet, TIMES, resume=True)
    assert flown == [11, 5]
    assert again.summary() == first.summary()


def test_resume_begins_a_run_that_has_not_begun(fleet, store, flown):
    fp.propagate_to(store, fleet, TIMES, resume=True)
    assert flown == fleet.ids.tolist()


@pytest.mark.parametrize("finished", [False, True])
def test_other_input_or_settings_are_refused_by_name(fleet, store, finished):
    (fp.propagate_to if finished else interrupted)(store, fleet, TIMES)
    before = sorted(store.parent.rglob("*"))
    for name, other in {
        "catalog": fleet.with_properties(ballistic_m2_kg=0.02),
        "times": [0, 600, 3601],
        "start": "2024-11-01T00:00:01",
        "method": fp.GaussJackson(steps_per_orbit=200),
        "forces": fp.Forces(reentry_altitude_km=120),
        "frame": "teme",
    }.items():
        with pytest.raises(fp.InputError, match=f"differs in its {name}\\."):
            fp.propagate_to(store, **{"catalog": fleet, "times": TIMES, name: other}, resume=True)
    assert sorted(store.parent.rglob("*")) == before


def test_only_a_zarr_run_resumes(fleet, store):
    with pytest.raises(fp.InputError, match=r"only a run to a \.zarr"):
        fp.propagate_to(store.with_suffix(".npz"), fleet, TIMES, resume=True)
    fp.propagate(fleet, TIMES).save(store)
    with pytest.raises(fp.InputError, match="no record of a run"):
        fp.propagate_to(store, fleet, TIMES, resume=True)


def test_a_run_whose_draft_is_taken_away_fails(fleet, store):
    def take_away(fraction):
        if fraction > 0.5:
            for draft in store.parent.glob("*.partial"):
                draft.rename(store.with_name("elsewhere"))

    with pytest.raises(fp.InputError, match="is not there"):
        fp.propagate_to(store, fleet, TIMES, progress=take_away)
    assert not store.exists()


def test_the_command_resumes_after_a_kill(tmp_path, spawn, wait_for):
    run = ["propagate", "--synthetic", 3000, "--duration", "7d", "--step", "1d", "-o", "out.zarr"]
    child = spawn(*run, "--threads", 1)
    wait_for(lambda: len(list(tmp_path.glob("*.partial/journal/*.npz"))) > 1)
    child.kill()
    child.wait()
    assert not (tmp_path / "out.zarr").exists()
    assert spawn(*run, "--resume").wait() == 0
    result = fp.propagate(fp.synthetic_catalog(3000), 86400 * np.arange(8))
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "out.zarr").load(), result.to_xarray())
