"""Published ephemerides and precise orbits, from the file to the states and the events."""

import gzip
import re

import numpy as np
import pytest

import fastprop as fp
from fastprop._base import time
from fastprop._catalog.catalog import columns_of

pytestmark = pytest.mark.filterwarnings("ignore::fastprop.InputWarning")

STARLINK = "ephemerides/MEME_48430_STARLINK-2729_0291124_Operational_1359285900_UNCLASSIFIED.txt.gz"
ISS, SENTINEL = "orbits/iss_2023-04.oem", "orbits/sentinel3a.sp3"


def text_of(path):
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode()


def dated_rows(text):
    """The dates and states of an OEM in UTC."""
    rows = np.array([line.split() for line in text.splitlines() if line[:2] == "20"])
    return rows[:, 0].astype("datetime64[ns]"), rows[:, 1:].astype(float)


def worst_km(positions, expected):
    return np.linalg.norm(positions - expected, axis=-1).max()


def test_every_table_is_followed_at_its_own_rows(data):
    paths = [*data.glob("orbits/*.sp3*"), data / ISS, data / STARLINK]
    for path in [*paths, *data.glob("ephemerides/*.e"), *data.glob("ephemerides/*.hts")]:
        cat = fp.load(path)
        (table,) = columns_of(cat).tables
        times_s = time.seconds_between(table.instants[0], table.instants)
        out = fp.propagate(cat, times_s, method="auto")
        assert worst_km(out.position_km[0], table.states[:, :3]) < 1e-6, path.name


@pytest.mark.parametrize("name", [ISS, "cases/burn_between_segments.oem"])
def test_an_oem_is_followed_to_its_last_line(data, name):
    text = text_of(data / name)
    dates, states = dated_rows(text)
    frame = re.search(r"REF_FRAME *= *(\w+)", text)[1]
    out = fp.propagate(fp.load(text), dates, method="auto", frame=frame)
    assert worst_km(out.position_km[0], states[:, :3]) < 1e-6
    with pytest.warns(fp.InputWarning, match='"auto" would follow'):
        fp.propagate(fp.load(text), dates[-1:])


@pytest.mark.parametrize(
    ("name", "record", "position", "frame"),
    [
        (SENTINEL, r"\*  2.*\nP.*\nV.*\n", r"\nP...(.*)", "itrf"),
        (STARLINK, r"20\d{11}\..*\n.*\n.*\n.*\n", r"\d (.*)", "eme2000"),
    ],
)
def test_rows_that_are_left_out_come_back_within_a_metre(data, name, record, position, frame):
    text = text_of(data / name).replace("\r", "")
    records = re.findall(f"(?m)^{record}", text)
    records = records[: len(records) - 1 + len(records) % 2]
    thinned = text[: text.index(records[0])] + "".join(records[::2])
    expected = np.array([re.search(position, x)[1].split()[:3] for x in records], float)
    out = fp.propagate(fp.load(thinned), 60.0 * np.arange(len(records)), method="auto", frame=frame)
    assert len(records) > 4000
    assert worst_km(out.position_km[0, ::2], expected[::2]) < 1e-6
    assert worst_km(out.position_km[0], expected) < 1e-3


@pytest.mark.parametrize("name", [STARLINK, ISS])
def test_planted_encounters_with_a_published_table_are_found(data, name):
    """Each fragment passes 200 m off, at right angles to the relative velocity."""
    cat = fp.load(data / name)
    times_s = np.sort(np.random.default_rng(13).uniform(600, 86000, 12)).round(3)
    around = fp.propagate(cat, np.r_[times_s, times_s - 0.05, times_s + 0.05], method="auto")
    r, before, after = np.split(around.position_km[0], 3)
    v = (after - before) / 0.1
    crossing = np.cross(r, v) / np.linalg.norm(r, axis=1, keepdims=True)
    offset = np.cross(crossing, v)
    offset *= 0.2 / np.linalg.norm(offset, axis=1, keepdims=True)
    states, dates = np.c_[r + offset, crossing], around.times[:12]
    fragments = fp.Catalog.from_states(states, dates, around.frame, ids=range(12))
    hits = fp.screen(cat + fragments, "1d", 1, start=around.start, primaries=cat.ids)
    for id, time_s in enumerate(times_s):
        own = hits[(hits.id1 == id) & (abs(hits.tca_s - time_s) < 1e-3)]
        assert own.miss_km.tolist() == pytest.approx([0.2], abs=1e-3)


def test_the_debris_near_the_space_station_is_found(data):
    cat = fp.load(data / "cases/debris_near_iss.csv", data / ISS)
    hits = fp.screen(cat, "1h", start="2023-04-23T11:30")
    assert hits.tca_s.tolist() == pytest.approx([1800], abs=1)
    assert hits.miss_km[0] < 0.21
