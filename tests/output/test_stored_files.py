"""Files that released versions wrote must stay readable, and a format must keep its layout.

When a format's version rises, `python tests/output/test_stored_files.py FOLDER` writes today's
files; add them to tests/stored under the new version, and leave the older ones as they are.
"""

import csv
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import oem
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fastprop as fp

STORED = Path(__file__).parents[1] / "stored" / "version_1"
RADIUS, RATE = 7000.0, np.sqrt(398600.4418 / 7000.0**3)
TIMES = {"steps": [0, 300, 600], "grid": [0, 150, 300, 300, 450, 600]}


def write_all(folder):
    """A circular orbit, and an object that starts too low."""
    states = [circle(0), [6400, 0, 0, 0, 7.9, 0]]
    catalog = fp.Catalog.from_states(
        states, "2024-11-01", "gcrf", ids=[1, 2], names=["RING", "LOW"]
    )
    grid = fp.LobattoGrid(600, segments_per_orbit=1, nodes=3, period_s=300)
    for kind, when in {"steps": TIMES["steps"], "grid": grid}.items():
        for extension in ("npz", "csv", "oem", "zarr"):
            objects = catalog[:1] if extension == "oem" else catalog
            fp.propagate_to(folder / f"{kind}.{extension}", objects, when, method="kepler")
        # Packed, to spare the repository some fifty tiny files.
        shutil.make_archive(folder / f"{kind}.zarr", "zip", folder / f"{kind}.zarr")
        shutil.rmtree(folder / f"{kind}.zarr")
    fp.ephemeris(catalog, 600, method="kepler").save(folder / "ephemeris.npz")
    # Two docked objects fly against RING, 1 km above it, and meet it after about 300 s.
    against = (
        circle(600) * [1, 1, 1, -1, -1, -1] * np.repeat([7001 / 7000, (7000 / 7001) ** 0.5], 3)
    )
    docked = fp.Catalog.from_states([against] * 2, "2024-11-01", "gcrf", ids=[3, 4], names="DOCKED")
    for extension in ("csv", "json"):
        fp.screen(catalog + docked, 600, method="kepler").save(folder / f"conjunctions.{extension}")


def circle(times_s):
    cos, sin = np.cos(RATE * np.array(times_s)), np.sin(RATE * np.array(times_s))
    return RADIUS * np.stack([cos, sin, 0 * cos, -RATE * sin, RATE * cos, 0 * cos], -1)


def assert_ring_then_nothing(states, kind):
    ring, low = np.reshape(states, (2, -1, 6))
    assert_allclose(ring, circle(TIMES[kind]), rtol=0, atol=1e-6)
    assert np.isnan(low).all()


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder)
    return xr.open_zarr(folder)


@pytest.mark.parametrize("kind", TIMES)
def test_stored_arrays_open(kind, tmp_path):
    with np.load(STORED / f"{kind}.npz") as archive:
        for stored in (archive, unpacked(STORED / f"{kind}.zarr.zip", tmp_path)):
            assert_ring_then_nothing(np.asarray(stored["states"]), kind)
            assert np.asarray(stored["status"]).tolist() == [fp.Status.OK, fp.Status.REENTERED]


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
@pytest.mark.parametrize("kind", TIMES)
def test_stored_texts_open(kind):
    _, *rows = csv.reader((STORED / f"{kind}.csv").read_text().splitlines())
    assert_ring_then_nothing([[float(cell or "nan") for cell in row[4:10]] for row in rows], kind)
    states = [
        state.vector for state in oem.OrbitEphemerisMessage.open(STORED / f"{kind}.oem").states
    ]
    assert_allclose(states, circle(np.unique(TIMES[kind])), rtol=0, atol=1e-6)
    for extension in ("csv", "oem"):
        assert fp.load(STORED / f"{kind}.{extension}").period_s == pytest.approx([2 * np.pi / RATE])


def test_a_stored_ephemeris_loads():
    ephemeris = fp.Ephemeris.load(STORED / "ephemeris.npz")
    assert_ring_then_nothing(ephemeris.at(TIMES["grid"]).states, "grid")
    assert ephemeris.start == np.datetime64("2024-11-01")


def test_stored_conjunctions_open():
    whole = json.loads((STORED / "conjunctions.json").read_text())
    assert (whole["format"], whole["format_version"]) == ("fastprop conjunctions", 1)
    parts = {"events": "", "staying_close": ".staying_close", "ended": ".ended"}
    beside = {
        key: [*csv.DictReader((STORED / f"conjunctions{part}.csv").read_text().splitlines())]
        for key, part in parts.items()
    }
    for tables in (whole, beside):
        for event, other in zip(tables["events"], (3, 4), strict=True):
            assert (int(event["id1"]), int(event["id2"]), event["kind"]) == (1, other, "closest")
            assert float(event["radial_km"]) == pytest.approx(1, abs=1e-4)
            assert float(event["tca_s"]) == pytest.approx(600 / (1 + (7000 / 7001) ** 1.5))
        assert [(int(row["id1"]), int(row["id2"])) for row in tables["staying_close"]] == [(3, 4)]
        assert [(row["name"], row["status"]) for row in tables["ended"]] == [("LOW", "reentered")]


def test_todays_files_keep_the_layout_of_their_version(tmp_path):
    def layout(path):
        if path.suffix == ".npz":
            with np.load(path) as archive:
                return {key: (array.dtype.kind, array.ndim) for key, array in archive.items()}
        if path.suffix == ".zip":
            dataset = unpacked(path, tmp_path / "unpacked" / path.parent.name / path.stem)
            return set(dataset.attrs), {key: one.dims for key, one in dataset.variables.items()}
        return re.sub(r"-?\d", "0", path.read_text())

    write_all(tmp_path)
    for path in STORED.iterdir():
        assert layout(tmp_path / path.name) == layout(path), path.name


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
