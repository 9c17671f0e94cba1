"""Messages as producers write them, and as an operator receives them."""

import json
import warnings

import numpy as np
import pytest
from made_up_cdms import (
    SYNTAXES,
    exact_pc,
    flat,
    flat_csv,
    flat_json,
    kvn,
    message,
    round_terms,
    terms,
)
from typer.testing import CliRunner

import fastprop as fp
from fastprop.cli import app

NO_HBR = {"COMMENT HBR": None}
OPERATOR, VOLUME = "COMMENT Operator Hard Body Radius", "COMMENT Exclusion Volume Radius"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "80"})


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_version_2_is_read_in_every_syntax(syntax):
    common = {"CCSDS_CDM_VERS": "2.0", "COLLISION_PERCENTILE": "50 90", **NO_HBR}
    common["COLLISION_PROBABILITY"] = "1e-4 3e-4"
    second = {"HBR": 3, "COVARIANCE_SOURCE": "HAC", "USER_DEFINED_A": 1, "USER_DEFINED_B": 2}
    with pytest.warns(fp.InputWarning, match="several values"):
        hits = fp.load_cdm(syntax(message(common, {"HBR": 4}, second), message(miss_m=300)))
    np.testing.assert_allclose(hits.pc, [exact_pc(7), exact_pc(10, 300)], rtol=1e-6)
    assert (hits.stated_pc[0], hits.name2[1]) == (3e-4, "SAT, 2")


def test_a_covariance_in_xyz_keeps_its_axes_and_needs_a_known_frame():
    matrix = np.diag([1e4, 4e4, 9e4, 0.01, 0.04, 0.09])
    second = dict.fromkeys(round_terms(1)) | terms(matrix, ("X", "Y", "Z", "XDOT", "YDOT", "ZDOT"))
    second |= {"ALT_COV_TYPE": "XYZ", "ALT_COV_REF_FRAME": "GCRF"}
    hits = fp.load_cdm(kvn(message(second=second)))
    np.testing.assert_allclose(hits.covariance2[0], matrix / 1e6, atol=1e-15)
    fixed = fp.load_cdm(kvn(message(second=second | {"ALT_COV_REF_FRAME": "ITRF"}))).covariance2[0]
    np.testing.assert_allclose(np.linalg.eigvalsh(fixed[:3, :3]), [0.01, 0.04, 0.09])
    assert abs(fixed[0, 0] - 0.01) > 1e-4
    for key in ("ALT_COV_REF_FRAME", "ALT_COV_TYPE", "COV_REF_FRAME", "REF_FRAME"):
        with pytest.raises(fp.InputError, match=f"{key} is 'ODD'"):
            fp.load_cdm(kvn(message(second=second | {key: "ODD"})))


def test_space_tracks_units_fractions_and_nulls():
    record = flat(message(NO_HBR)) | {"SAT1_X": "7000000", "SAT1_X_UNIT": "m", "SAT1_SEDR": None}
    record |= {"TCA": "2025-06-04 08:00:00", "TCA_FRACTION": "250", "COLLISION_PROBABILITY": None}
    record["COMMENT_EFFECTIVE_HBR"] = "Effective HBR = 12.00 [m]"
    hits = fp.load_cdm(json.dumps({"data": [record]}, indent=1))
    assert hits.tca[0] == np.datetime64("2025-06-04T08:00:00.250")
    assert hits.pc[0] == pytest.approx(exact_pc(12), rel=1e-6)
    with pytest.raises(fp.InputError, match="cdm_public"):
        fp.load_cdm('[{"CDM_ID": "1", "SAT_1_ID": "5"}]\n')


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    ("common", "first", "second", "radius"),
    [
        ({}, {OPERATOR: "15 [m]"}, {}, 15),
        ({}, {VOLUME: 5}, {OPERATOR: 15, VOLUME: 1}, 15),
        ({}, {OPERATOR: 15}, {OPERATOR: 4}, 19),
        ({}, {OPERATOR: 2}, {VOLUME: 5}, 7),
        ({}, {OPERATOR: "0.00 [m]", VOLUME: 5}, {VOLUME: 3}, 8),
        ({"COMMENT EFFECTIVE_HBR": 16}, {OPERATOR: 15}, {VOLUME: 1}, 16),
    ],
)
def test_an_operators_radius_is_used(syntax, common, first, second, radius):
    hits = fp.load_cdm(syntax(message(NO_HBR | common, first, second)))
    assert hits.pc[0] == pytest.approx(exact_pc(radius), rel=1e-6)


@pytest.mark.parametrize("given", [None, 10])
def test_an_operators_radius_that_gives_way_is_named(given):
    with pytest.warns(fp.InputWarning, match="Operator Hard Body Radius = 15 is not used"):
        hits = fp.load_cdm(kvn(message(first={OPERATOR: 15})), radius_m=given)
    assert hits.radius_m[0] == 10


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_a_bad_message_is_an_error_or_is_skipped_alone(syntax):
    bad = message({"MESSAGE_ID": "B", "TCA": "soon"})
    text = syntax(message(), bad, message({"MESSAGE_ID": "C"}))
    with pytest.raises(fp.InputError, match="soon"):
        fp.load_cdm(text)
    with pytest.warns(fp.InputWarning, match="soon.*Skipped"):
        hits = fp.load_cdm(text, strict=False)
    assert hits.message_id.tolist() == ["A", "C"]
    assert "skipped  1" in hits.summary()
    with pytest.warns(fp.InputWarning), pytest.raises(fp.InputError, match="no message could"):
        fp.load_cdm(syntax(bad), strict=False)


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_a_file_that_is_cut_off_keeps_its_whole_messages(syntax):
    text = syntax(message(), message())[:-150] + "\n"
    with pytest.warns(fp.InputWarning, match="Skipped"):
        assert len(fp.load_cdm(text, strict=False)) == 1


@pytest.mark.parametrize("syntax", [flat_json, flat_csv])
def test_mutated_flat_messages_are_read_or_refused(syntax):
    rng, whole, read = np.random.default_rng(0), syntax(message()), 0
    for at in rng.integers(len(whole), size=200):
        piece = rng.choice(["", "\n", '"', ",", "[", "}", "null", "\0", "9" * 30])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.InputWarning)
            try:
                read += len(fp.load_cdm(f"{whole[:at]}{piece}{whole[at + 1 :]}\n"))
            except fp.InputError:
                continue
    assert 0 < read < 200


def test_a_folder_is_listed_in_spite_of_its_damaged_messages(tmp_path):
    (inbox := tmp_path / "inbox" / "june").mkdir(parents=True)
    (inbox / "a.cdm").write_text(kvn(message()).replace("TCA =", "TCA") + kvn(message()))
    (inbox / "b.cdm").write_text("")
    (inbox / "c.json").write_text(flat_json(message(miss_m=300)))
    (inbox / "notes.txt").write_text("Call the other operator.")
    outs = tmp_path / "all.json", tmp_path / "all.csv"
    done = run("risk", inbox.parent, "--out", outs[0], "-o", outs[1])
    assert done.exit_code == 2
    for words in ("a.cdm line 5", "b.cdm holds no CDM", "notes.txt", "skipped  2"):
        assert words in done.stderr
    assert f"{exact_pc(10, 300):.2e}" in done.stdout
    assert len(fp.open_result(outs[0])) == len(outs[1].read_text().splitlines()) - 1 == 2
    with pytest.warns(fp.InputWarning), pytest.raises(fp.InputError, match=r"a\.cdm line 5"):
        fp.load_cdm(inbox)
    assert run("risk", inbox / "c.json").exit_code == 0
    assert "left out 1 of 1" in run("risk", inbox / "c.json", "--min-speed", "11km/s").stderr


def test_updates_are_grouped_newest_first_with_their_trend(tmp_path):
    def update(name, day, tca, miss_m, ids=(70001, 70002)):
        dates = {"CREATION_DATE": f"2025-06-0{day}T00:00:00", "TCA": f"2025-06-04T{tca}"}
        objects = ({"OBJECT_DESIGNATOR": one} for one in ids)
        return message({"MESSAGE_ID": name, **dates}, *objects, miss_m=miss_m)

    (path := tmp_path / "all.cdm").write_text(
        kvn(
            update("next pass, old", 1, "08:48:00", 100),
            update("middle", 2, "07:59:58", 300),
            update("new", 3, "08:00:01", 100, ids=(70002, 70001)),
            update("other", 3, "08:00:05", 100, ids=(70001, 70003)),
            update("old", 1, "08:00:00", 50),
            update("next pass, new", 2, "08:48:00", 400),
        )
    )
    fp.load_cdm(path).save(tmp_path / "all.json")
    for hits in (fp.load_cdm(path), fp.open_result(tmp_path / "all.json")):
        assert [one.message_id.tolist() for one in hits.updates()] == [
            ["new", "middle", "old"],
            ["other"],
            ["next pass, new", "next pass, old"],
        ]
    lines = run("risk", path, "--group").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    for line, miss_m, trend in zip(
        lines[1:], (100, 300, 50, 100, 400, 100), ("rising", "", "", "", "falling", ""), strict=True
    ):
        assert f"{exact_pc(10, miss_m):.2e} {trend}".strip() in " ".join(line.split())
    assert sum("ing" in line for line in lines) == 2


@pytest.mark.parametrize(
    ("name", "radius", "pc"),
    [
        *((name, 6, 4.556e-4) for name in ("ordinary.cdm", "version_2.cdm")),
        *((name, 6, 4.556e-4) for name in ("flat_cdm.json", "flat_cdm.csv")),
        *((name, 20, 5.04e-3) for name in ("operator_radius_only.cdm", "operator_radius.cdm")),
        ("effective_hbr.cdm", 21, 5.55e-3),
    ],
)
def test_the_shared_cases(data, name, radius, pc):
    hits = fp.load_cdm(data / "cases/0.2" / name)
    assert (hits.radius_m[0], hits.pc[0]) == (radius, pytest.approx(pc, rel=1e-3))
