"""Pickles of release 0.1 open, and new ones name only public classes and carry a version."""

import io
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_stored_files import RADIUS, assert_ring_then_nothing, circle

import fastprop as fp

STORED = Path(__file__).parents[1] / "stored" / "pickles_0.1"
NAMES = sorted(path.stem for path in STORED.glob("*.pickle"))


def stored(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.fixture(params=["as release 0.1 wrote it", "pickled again"])
def opened(request):
    if request.param == "pickled again":
        return lambda name: pickle.loads(pickle.dumps(stored(name)))
    return stored


def test_catalogs_come_back_whole(opened):
    catalog, example = opened("catalog"), fp.example_catalog()
    assert catalog.is_element_set.tolist() == [True] * 5 + [False]
    assert [record.line for record in catalog.rejected] == [3]
    assert not catalog.ids.flags.writeable
    assert_array_equal(catalog.ballistic_m2_kg[:5], example.ballistic_m2_kg)
    states = fp.propagate(catalog, [0, 600], method="auto", frame="gcrf").states
    expected = fp.propagate(example, [0, 600], method="auto", frame="gcrf").states
    assert_array_equal(states[:5], expected)
    assert_allclose(states[5, 0], [7000, 0, 0, 0, 7.5, 0], atol=1e-9)
    fitted = opened("fitted")
    assert (fitted.fit_converged[0], fitted.is_element_set[0]) == (True, False)


def test_settings_come_back_whole(opened):
    assert opened("methods") == [fp.GaussJackson(100), fp.RK45(1e-10), fp.RK4(10.0)]
    forces = opened("forces")
    assert forces.density == fp.DensityTable([100, 500], [5e-7, 7e-13])
    assert str(forces).startswith("TINY 2x2+drag+moon+sun+srp")
    assert np.isfinite(fp.propagate(fp.example_catalog(), [600], forces=forces).states).all()
    status, kind, error, warning = opened("small")
    assert (status, kind) == (fp.Status.REENTERED, fp.Encounter.AT_END)
    assert (type(error), type(warning), str(error)) == (fp.InputError, fp.InputWarning, "bad")


def test_results_come_back_whole(opened, tmp_path):
    out, grid = opened("trajectories"), opened("grid")
    assert_ring_then_nothing(out.states, "steps")
    assert_ring_then_nothing(grid.states, "grid")
    assert_ring_then_nothing(opened("ephemeris").at([0, 300, 600]).states, "steps")
    assert_allclose(out.height_km[0], RADIUS - 6378.137, atol=1e-3)
    assert out.times[1] == np.datetime64("2024-11-01T00:05:00")
    assert grid.grid == fp.LobattoGrid(600, 1, 3, 300)
    assert opened("track").status == fp.Status.REENTERED
    assert "1 fell below the re-entry altitude" in opened("report").summary()
    out.save(tmp_path / "out.npz")

    hits = opened("conjunctions")
    assert_allclose(hits.miss_km, [1, 1], atol=1e-6)
    assert_allclose(hits.state1, circle(hits.tca_s), atol=1e-6)
    assert hits.staying_close[0][:2] == (3, 4)
    hits.save(tmp_path / "hits.json")

    study = opened("study")
    assert "SKYNET 4C" in study.table()
    assert set(study.figures["id"]) == {20776}


def test_a_pickle_opens_in_a_process_that_has_imported_nothing():
    script = "import pickle, sys\nfor name in sys.argv[1:]: pickle.load(open(name, 'rb'))"
    subprocess.run([sys.executable, "-c", script, *STORED.glob("*.pickle")], check=True)


@pytest.mark.parametrize("name", NAMES)
def test_a_new_pickle_names_only_public_classes(name):
    named = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    Noting(io.BytesIO(pickle.dumps(stored(name)))).load()
    ours = {entry for entry in named if entry[0].startswith("fastprop")}
    assert ours
    assert ours <= {("fastprop", name) for name in fp.__all__}


def test_every_public_class_pickles_under_its_public_name():
    classes = [getattr(fp, name) for name in fp.__all__ if isinstance(getattr(fp, name), type)]
    assert [cls.__name__ for cls in classes if cls.__module__ != "fastprop"] == []


@pytest.mark.parametrize("thing", [fp.RK4(), fp.example_catalog(), fp.Rejected("a", 1, "b")])
def test_a_pickle_of_a_later_release_is_refused(thing):
    data = bytearray(pickle.dumps(thing, protocol=2))
    codes = list(pickletools.genops(bytes(data)))
    key = next(k for k, (_, value, _) in enumerate(codes) if value == "pickle_version")
    position = next(at for code, _, at in codes[key:] if code.name == "BININT1")
    data[position + 1] = 99
    with pytest.raises(fp.InputError, match=r"version 99.*Upgrade fastprop"):
        pickle.loads(data)
