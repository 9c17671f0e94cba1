"""Saving and loading an Ephemeris."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import fastprop as fp

TIMES = np.linspace(0, 5000, 23)


@pytest.fixture(scope="module")
def saved(fleet, tmp_path_factory):
    path = tmp_path_factory.mktemp("ephemeris") / "fleet.eph"
    ephemeris = fp.ephemeris(fleet, 5000)
    ephemeris.save(path)
    return path, ephemeris.at(TIMES).states


@pytest.mark.parametrize("start", [None, "epoch"])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_loaded_ephemeris_is_the_saved_one(fleet, tmp_path, start, count):
    ephemeris = fp.ephemeris(fleet[:count], 5000, start=start)
    ephemeris.save(tmp_path / "fleet")
    loaded = fp.Ephemeris.load(tmp_path / "fleet")
    assert (loaded.summary(), loaded.settings) == (ephemeris.summary(), ephemeris.settings)
    for name in ("states", "times", "ids", "names", "status", "end_s"):
        assert_array_equal(getattr(loaded.at(TIMES), name), getattr(ephemeris.at(TIMES), name))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("format_version", lambda version: version + 1, "version 2.*Upgrade"),
        ("format", lambda _: "something else", "no fastprop ephemeris"),
        ("offsets", lambda offsets: offsets * 1000, "damaged"),
        ("offsets", lambda offsets: offsets - 1, "damaged.*offsets"),
        ("offsets", lambda offsets: offsets * [1, 1, 99, 1, 1, 1], "damaged.*offsets"),
        ("offsets", lambda offsets: offsets.astype(float), "damaged.*offsets"),
        ("spans_s", lambda spans: spans[::-1], "damaged.*spans_s"),
        ("duration_s", lambda duration: 2 * duration, "damaged.*spans_s"),
        ("coefficients", lambda series: series[:, :8], "damaged.*coefficients"),
        ("coefficients", lambda series: series * np.nan, "damaged.*coefficients"),
        ("status", lambda status: status + np.int8(50), "damaged.*status"),
        ("names", lambda names: names.astype(object), "damaged"),
        ("settings", lambda _: "[]", "damaged"),
        ("frame", lambda _: "galactic", "damaged.*frame"),
    ],
)
def test_an_altered_file_is_refused(saved, tmp_path, name, change, message):
    with np.load(saved[0]) as archive:
        np.savez(tmp_path / "altered.npz", **{**archive, name: change(archive[name])})
    with pytest.raises(fp.InputError, match=message):
        fp.Ephemeris.load(tmp_path / "altered.npz")


def test_other_files_are_refused(fleet, tmp_path):
    fp.propagate_to(tmp_path / "states.npz", fleet, [0])
    np.save(tmp_path / "array.npy", [1.0])
    for name in ("states.npz", "array.npy"):
        with pytest.raises(fp.InputError, match=f"{name} is no fastprop ephemeris"):
            fp.Ephemeris.load(tmp_path / name)
    with pytest.raises(fp.InputError, match="absent cannot be read"):
        fp.Ephemeris.load(tmp_path / "absent")


@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(0, 255))
def test_a_cut_or_a_changed_byte_never_gives_other_states(saved, place, flip):
    path, states = saved
    content = bytearray(path.read_bytes())
    at = int(place * len(content))
    content[at] ^= flip
    path.with_name("damaged").write_bytes(content if flip else content[:at])
    try:
        loaded = fp.Ephemeris.load(path.with_name("damaged"))
    except fp.InputError:
        return
    assert_array_equal(loaded.at(TIMES).states, states)
