import warnings
from pathlib import Path

import numpy as np
import oem
import pytest
from numpy.testing import assert_allclose

import fastprop as fp
from fastprop._catalog.catalog import catalog_of, columns_of

TIMES = [0, 600, 86400]


@pytest.fixture
def launched():
    columns = columns_of(fp.example_catalog()[0])
    return catalog_of(type(columns)(**vars(columns) | {"designators": np.array(["2020-025D"])}))


def segment_of(path):
    (segment,) = oem.OrbitEphemerisMessage.open(path)
    return segment.metadata, np.array([state.vector for state in segment.states])


def test_departures_from_the_standard_are_told_once(launched, tmp_path):
    def told(catalog, frame):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            fp.propagate_to(tmp_path / "{id}.oem", catalog, TIMES, method="sgp4", frame=frame)
        return [str(note.message) for note in notes]

    (both,) = told(launched, None)
    assert all(word in both for word in ("TEME", "designator", "--conforming"))
    metadata, _ = segment_of(tmp_path / "45534.oem")
    assert (metadata["REF_FRAME"], metadata["OBJECT_ID"]) == ("TEME", "45534")
    (frame_only,) = told(fp.synthetic_catalog(3), "inertial")
    assert "designator" not in frame_only
    assert told(fp.synthetic_catalog(3), "j2000") == []
    assert segment_of(tmp_path / "1.oem")[0]["REF_FRAME"] == "EME2000"


@pytest.mark.filterwarnings("error::fastprop.InputWarning")
@pytest.mark.parametrize("frame", ["teme", "inertial", "gcrf"])
def test_a_conforming_oem_is_in_the_gcrf_and_has_the_designator(launched, tmp_path, frame):
    out = fp.propagate(launched, TIMES, method="sgp4", frame=frame)
    out.save(tmp_path / "saved.oem", conforming=True)
    fp.propagate_to(tmp_path / "streamed.oem", launched, TIMES, method="sgp4", conforming=True)
    expected = fp.propagate(launched, TIMES, method="sgp4", frame="gcrf").states[0]
    for name in ("saved.oem", "streamed.oem"):
        metadata, states = segment_of(tmp_path / name)
        assert (metadata["REF_FRAME"], metadata["OBJECT_ID"]) == ("GCRF", "2020-025D")
        assert_allclose(states, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "frame", "message"),
    [
        ("x.oem", None, r"name it x_\{id\}.oem"),
        ("{id}.oem", "teme", "cannot be in TEME"),
        ("x.csv", None, "is for an OEM"),
    ],
)
def test_what_cannot_conform_is_refused(fleet, tmp_path, name, frame, message):
    with pytest.raises(fp.InputError, match=message):
        fp.propagate_to(tmp_path / name, fleet, [0], frame=frame, conforming=True)
    assert not list(tmp_path.iterdir())


def test_the_command_names_an_object_without_a_designator(command):
    done = command("propagate --synthetic 1 --duration 0 --method sgp4 --conforming --out x.oem")
    assert "no international designator is known for object 1" in done.stderr
    assert "REF_FRAME = GCRF" in Path("x.oem").read_text()
