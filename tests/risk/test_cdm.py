"""CDMs: what is written, what an outside reader makes of it, and what is read or refused."""

import gzip
import random
import re
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from ccsds_ndm.ndm_io import NdmIo
from made_up_events import RADIUS, SPEED, crossing, random_covariances
from typer.testing import CliRunner

import fastprop as fp
from fastprop._conjunctions.assess import with_probability
from fastprop.cli import app


@pytest.fixture(scope="module")
def hits():
    rng = np.random.default_rng(0)
    covariances = random_covariances(rng, 2), random_covariances(rng, 2)
    plain = crossing([0.3, 0.1], [90, 0.001])
    return with_probability(plain, *covariances, [12.5, 3], "given", "assumed: by age", "assumed")


@pytest.fixture(scope="module")
def texts(hits, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cdm")
    for ending in ("cdm", "xml"):
        hits[0].save(folder / f"one.{ending}")
    return {path.suffix[1:]: path.read_text() for path in folder.iterdir()}


def setting(text, key, value):
    return re.sub(rf"(?m)^{key} +=.*", f"{key} = {value}", text, count=1)


@pytest.mark.parametrize("ending", ["cdm", "xml"])
def test_what_is_written_is_read_back(hits, ending, tmp_path):
    hits.save(tmp_path / f"event_{{n}}.{ending}")
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["event_1", "event_2"]
    read = fp.load_cdm(sorted(tmp_path.iterdir()))
    for name in ("state1", "state2", "covariance1", "covariance2", "radius_m", "pc", "max_pc"):
        np.testing.assert_allclose(getattr(read, name), getattr(hits, name), rtol=1e-9)
    for name in ("id1", "name2", "tca", "pc_reliable", "covariance_source2", "radius_source"):
        np.testing.assert_array_equal(getattr(read, name), getattr(hits, name))
    np.testing.assert_allclose(read.stated_pc, hits.pc, rtol=1e-14)
    read[0].save(tmp_path / "again.json")
    assert fp.open_result(tmp_path / "again.json").message_id == read.message_id[:1]


@pytest.mark.parametrize("ending", ["cdm", "xml"])
def test_an_outside_reader_finds_the_same_numbers(hits, texts, ending):
    body = NdmIo().from_string(texts[ending]).body
    relative, (one, two) = body.relative_metadata_data, body.segment
    assert relative.tca == "2024-11-01T00:00:00.000000"
    assert relative.miss_distance.value == pytest.approx(300)
    assert relative.relative_state_vector.relative_velocity_n.value == pytest.approx(1e3 * SPEED)
    assert relative.collision_probability == pytest.approx(hits.pc[0], rel=1e-14)
    assert (two.metadata.object_name, two.metadata.covariance_method.value) == (
        "TWO <&>",
        "DEFAULT",
    )
    state = [
        getattr(two.data.state_vector, k).value for k in ("x", "y", "z", "x_dot", "y_dot", "z_dot")
    ]
    np.testing.assert_allclose(state, hits.state2[0], rtol=1e-15)
    axes = ("r", "t", "n", "rdot", "tdot", "ndot")  # which are the first object's x, y and z
    for i, j in zip(*np.tril_indices(6), strict=True):
        term = getattr(one.data.covariance_matrix, f"c{axes[i]}_{axes[j]}")
        assert term.value == pytest.approx(1e6 * hits.covariance1[0, i, j], rel=1e-14)


def by_astropy(state, origin, target):
    when = Time("2024-11-01T00:00:00")
    velocity = coordinates.CartesianDifferential(state[3:] * units.km / units.s)
    place = coordinates.CartesianRepresentation(state[:3] * units.km, differentials=velocity)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        moved = origin(place, obstime=when).transform_to(target(obstime=when))
    return np.r_[moved.cartesian.xyz.to_value("km"), moved.velocity.d_xyz.to_value("km/s")]


@pytest.mark.parametrize("frame", ["teme", "inertial"])
def test_teme_is_written_as_gcrf(hits, frame, tmp_path):
    replace(hits[0], frame=frame).save(tmp_path / "one.cdm")
    read = fp.load_cdm(tmp_path / "one.cdm")
    expected = by_astropy(hits.state2[0], coordinates.TEME, coordinates.GCRS)
    np.testing.assert_allclose(read.state2[0], expected, atol=2e-3)
    assert read.pc[0] == pytest.approx(hits.pc[0], rel=1e-8)


def test_itrf_states_have_the_axes_of_their_inertial_velocity(hits, texts):
    head, *objects = re.split(r"(?m)^(?=OBJECT +=)", texts["cdm"].replace("GCRF", "ITRF"))
    for k, state in enumerate((hits.state1[0], hits.state2[0])):
        fixed = by_astropy(state, coordinates.GCRS, coordinates.ITRS)
        for key, value in zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), fixed, strict=True):
            objects[k] = setting(objects[k], key, value)
    read = fp.load_cdm(head + "".join(objects))
    np.testing.assert_allclose(read.state2, hits.state2[:1], atol=1e-3)
    assert read.pc[0] == pytest.approx(hits.pc[0], rel=1e-4)


def test_the_radius_is_taken_from_the_best_place(texts):
    bare = re.sub("COMMENT HBR.*\n", "", texts["cdm"])

    def in_both(line):
        return bare.replace("REF_FRAME ", f"{line}\nREF_FRAME ")

    for text, radius in (
        (bare.replace("TCA ", "COMMENT Hard body radius: 0.02 km\nTCA "), 20),
        (bare.replace("TCA ", "HBR = 7\nTCA "), 7),
        (in_both("HBR = 4 [m]"), 8),
        (in_both("COMMENT Exclusion Volume Radius = 5.000000 [m]"), 10),
    ):
        assert fp.load_cdm(text).radius_m[0] == radius
    with pytest.warns(fp.InputWarning, match="assumed from circles"):
        assert fp.load_cdm(in_both(f"AREA_PC = {np.pi} [m**2]")).radius_m[0] == pytest.approx(2)
    assert fp.load_cdm(bare, texts["xml"], radius_m=9).radius_m.tolist() == [9, 9]
    with pytest.raises(fp.InputError, match=r"no hard-body radius.*--radius"):
        fp.load_cdm(bare)


def test_containers_encodings_and_spellings_change_nothing(hits, texts, tmp_path):
    kvn = texts["cdm"]
    (tmp_path / "a.gz").write_bytes(
        gzip.compress((kvn + kvn).replace("\n", "\r\n").encode("utf-16"))
    )
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("both.xml", texts["xml"] * 2)
        archive.writestr("readme.txt", "Two messages")
    spellings = [
        f"Subject: close approach\n\n{kvn}",
        re.sub(r" \[.*\]", "", kvn),
        re.sub(r"(?m)(= -?\d+)\.(\d+E)", r"\1,\2", kvn),
        setting(setting(kvn, "X", f"{RADIUS * 1000} [m]"), "TCA", "2024-306T00:00:00Z"),
    ]
    with pytest.warns(fp.InputWarning, match=r"readme\.txt holds no CDM"):
        read = fp.load_cdm(tmp_path.iterdir(), spellings)
    np.testing.assert_allclose(read.pc, [hits.pc[0]] * 8, rtol=1e-9)
    assert read.duration_s == 0


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("CCSDS_CDM_VERS", "3.0", "line 1: .* reads versions 1.0 and 2.0"),
        ("TCA", "soon", "TCA is 'soon'"),
        ("OBJECT", "OBJECT2", "needs OBJECT1 and OBJECT2"),
        ("REF_FRAME", "MCI", "not a known frame"),
        ("REF_FRAME", "GCRF\nORBIT_CENTER = MOON", "about the EARTH"),
        ("X", "7000000", "which is no orbit"),
        ("X", "7000 [ft]", "give it in m or km"),
        ("X", "7000\nX = 7001", "given twice"),
        ("Y_DOT", "0", "no RTN axes"),
        ("CT_T", "", "OBJECT1 has no CT_T"),
        ("CT_T", "NaN", "CT_T is 'NaN'"),
        ("CT_T", "1e999", "finite"),
        ("CT_R", "1e9", "covariance of OBJECT1 is not positive definite"),
        ("CT_T", "2e7 [km**2]", "Check its units"),
        ("COMMENT HBR", "-3", "give a radius"),
        ("COMMENT HBR", "3\nCOMMENT HBR = 4", "gives 3 m and 4 m"),
        ("COMMENT FASTPROP_FORMAT_VERSION", "2", "Upgrade"),
    ],
)
def test_bad_messages_are_named(texts, key, value, words):
    with pytest.raises(fp.InputError, match=words):
        fp.load_cdm(setting(texts["cdm"], key, value))


def test_limits_hold(texts):
    for text, words in (
        (texts["xml"].replace("<cdm", '<!DOCTYPE cdm [<!ENTITY a "b">]><cdm'), "DOCTYPE"),
        (texts["xml"].replace("<body>", "<a>" * 99), "nests deeper"),
        (texts["xml"][:-200], "cut off"),
        (texts["cdm"] + "".join(f"K{k} = 1\n" for k in range(2000)), "1,000 keywords"),
        ("CCSDS_OEM_VERS = 2.0\n", "holds no CDM"),
    ):
        with pytest.raises(fp.InputError, match=words):
            fp.load_cdm(text)


def test_doubts_are_named_and_leave_pc_as_it_is(hits, texts):
    kvn = texts["cdm"]
    for text, words in (
        (setting(kvn, "CRDOT_T", "1e5"), "velocity terms of OBJECT1's covariance make it not"),
        (re.sub("C.DOT_.*\n", "", kvn), "velocity terms .* are missing"),
        (setting(kvn, "MISS_DISTANCE", "900"), "states are 300 m apart"),
        (kvn[: kvn.rindex("E")], "may be cut off"),
    ):
        with pytest.warns(fp.InputWarning, match=words):
            assert fp.load_cdm(text).pc[0] == pytest.approx(hits.pc[0], rel=1e-9)


@pytest.mark.parametrize("ending", ["cdm", "xml"])
def test_mutated_messages_give_a_probability_or_an_input_error(texts, ending):
    rng, read = random.Random(0), 0
    pieces = ["", "\n", "=", "-", ",", "9" * 30, "E+99", "NaN", "<", "&", "[", "\0", "é", "0"]
    for _ in range(300):
        text = texts[ending]
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 5, 60]) :]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.InputWarning)
            try:
                found = fp.load_cdm(text)
            except fp.InputError:
                continue
        assert 0 <= found.pc[0] <= found.max_pc[0] <= 1
        read += 1
    assert 0 < read < 300


def test_saving_says_what_is_wrong_and_leaves_nothing(hits, tmp_path):
    with pytest.raises(fp.InputError, match=r"event_\{n\}\.cdm"):
        hits.save(tmp_path / "event.cdm")
    with pytest.raises(fp.InputError, match="probability=True"):
        crossing(1).save(tmp_path / "event.cdm")
    with pytest.warns(fp.InputWarning, match="no events"):
        hits[:0].save(tmp_path / "{n}.cdm")
    (tmp_path / "2.cdm").mkdir()
    with pytest.raises(fp.InputError, match="no plain file"):
        hits.save(tmp_path / "{n}.cdm")
    assert [path.name for path in tmp_path.iterdir()] == ["2.cdm"]


def test_load_points_a_cdm_to_load_cdm(texts):
    for text in texts.values():
        with pytest.raises(fp.InputError, match="load_cdm"):
            fp.load(text)


def test_the_command_fits_80_columns(hits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    replace(hits, id2=np.full(2, 270_000_123), name1=np.full(2, "A LONG NAME " * 3)).save("{n}.cdm")
    command = "risk 1.cdm 2.cdm --radius 40m --monte-carlo --max-samples 1e4 --out all.json"
    run = CliRunner().invoke(app, command.split())
    assert run.exit_code == 0, run.output
    assert max(map(len, run.stdout.splitlines())) <= 80
    saved = fp.open_result("all.json")
    assert saved.radius_m.tolist() == [40, 40]
    for words in (f"{saved.pc[0]:.2e}", "! too slow", "10,000"):
        assert words in run.stdout
    for options, words in (("--seed 1", "add --monte-carlo"), ("--radius 0", "--radius in metres")):
        run = CliRunner().invoke(app, f"risk 1.cdm {options}".split())
        assert (run.exit_code, words in run.stderr) == (2, True)
