"""Covariances from files, and between the rows of an ephemeris."""

import gzip
import re
import warnings

import erfa
import made_up_ephemerides as made
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_ephemerides import RATE, TIMES, circle, covariance_block, iso, numbers, oem, segment
from made_up_files import load
from scipy.linalg import expm

import fastprop as fp
from fastprop._catalog import covariance_table

pytestmark = pytest.mark.filterwarnings("error")
SIGMAS = np.array([0.02, 0.1, 0.03, 1e-4, 2e-5, 3e-5])
ROOT = SIGMAS[:, None] * (np.eye(6) + 0.3 * np.tril(np.random.default_rng(0).normal(size=(6, 6))))
P = ROOT @ ROOT.T
NAMES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
KEYS = [f"C{NAMES[i]}_{NAMES[j]}" for i in range(6) for j in range(i + 1)]
ITC_NAME = "MEME_48901_KESTREL-1_0362350_Operational_1_UNCLASSIFIED.txt"
STATE = made.metadata(EPOCH=iso(0)) | dict(zip(NAMES, circle()[0], strict=True))
ELEMENTS = made.metadata(EPOCH="2024-02-05T08:48:19.5", REF_FRAME="TEME", NORAD_CAT_ID=48901) | {
    **{"MEAN_MOTION": 15.1, "ECCENTRICITY": 0.01, "INCLINATION": 53, "RA_OF_ASC_NODE": 40},
    **{"ARG_OF_PERICENTER": 10, "MEAN_ANOMALY": 80, "BSTAR": 1e-4},
}


def error(found, expected):
    sigmas = np.sqrt(np.einsum("...ii->...i", expected))
    return abs((found - expected) / sigmas[..., None] / sigmas[..., None, :]).max()


def rtn(state):
    r, normal = state[:3], np.cross(state[:3], state[3:])
    return np.kron(np.eye(2), [v / np.linalg.norm(v) for v in (r, np.cross(normal, r), normal)])


def by_hill(t):
    """P, in RTN at t = 0, carried round the circle by the equations of Clohessy and Wiltshire."""
    rates, to_turning = np.eye(6, k=3), np.eye(6)
    rates[3, 0], rates[5, 2], rates[3, 4], rates[4, 3] = (
        3 * RATE**2,
        -(RATE**2),
        2 * RATE,
        -2 * RATE,
    )
    to_turning[3, 1], to_turning[4, 0] = RATE, -RATE
    matrix = np.linalg.inv(to_turning) @ expm(rates * t) @ to_turning
    return matrix @ P @ matrix.T


def inertial(t):
    turn = rtn(circle(np.array([t]))[0])
    return turn.T @ by_hill(t) @ turn


def terms(matrix=P, **more):
    return more | dict(zip(KEYS, (f"{x:.15e}" for x in matrix[np.tril_indices(6)]), strict=True))


def tags(values):
    return "".join(f"<{key}>{value}</{key}>\n" for key, value in values.items())


def kvn(kind, values):
    return f"CCSDS_{kind}_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in values.items())


def xml(kind, values):
    return f'<{kind.lower()} version="2.0"><segment>{tags(values)}</segment></{kind.lower()}>\n'


def csv(_, values):
    return f"{','.join(values)}\n{','.join(map(str, values.values()))}\n"


def itc(every=1):
    text = "".join(made.itc().splitlines(keepends=True)[:4])
    for t, state in zip(TIMES[::every], circle()[::every], strict=True):
        text += f"{made.date(t):%Y%j%H%M%S}.000 {numbers(state)}\n"
        thirds = by_hill(t)[np.tril_indices(6)].reshape(3, 7)
        text += "".join(numbers(third, ".10e") + "\n" for third in thirds)
    return text


def oem_xml(times_s):
    matrices = (tags(terms(by_hill(t), EPOCH=iso(t), COV_REF_FRAME="RSW")) for t in times_s)
    blocks = "".join(f"<covarianceMatrix>{matrix}</covarianceMatrix>" for matrix in matrices)
    return made.oem_xml().replace("</data>", f"{blocks}</data>")


ROWS = TIMES[:36:5]
EPHEMERIDES = {
    "inertial": oem() + covariance_block(ROWS, map(inertial, ROWS)),
    "rtn": oem() + covariance_block(ROWS, map(by_hill, ROWS), "RTN"),
    "far apart": oem() + covariance_block([600, 2100], map(by_hill, [600, 2100]), "RTN"),
    "only one": oem() + covariance_block([900], [by_hill(900)], "RTN"),
    "two segments": oem(
        segment(TIMES[:21]) + covariance_block(ROWS[:5], map(inertial, ROWS[:5]), "ICRF"),
        segment(TIMES[20:]) + covariance_block(ROWS[4:], map(by_hill, ROWS[4:]), "RTN"),
    ),
    "xml": oem_xml(ROWS),
    "itc": itc(),
}


@pytest.mark.parametrize("syntax", [kvn, xml, csv])
@pytest.mark.parametrize(("kind", "orbit"), [("OPM", STATE), ("OMM", ELEMENTS)])
def test_a_message_gives_its_covariance(syntax, kind, orbit):
    assert error(load(syntax(kind, orbit | terms())).covariance[0], P) < 1e-14
    cat = load(syntax(kind, orbit | terms(COV_REF_FRAME="RTN")))
    turn = rtn(fp.propagate(cat, [0], method="auto").states[0, 0])
    assert error(cat.covariance[0], turn.T @ P @ turn) < 1e-8
    assert error(fp.load(cat.to_pandas()).covariance[0], cat.covariance[0]) < 1e-12


def test_other_frames_and_units():
    turn = np.kron(np.eye(2), erfa.pnm06a(2460346.5, -(600 - 69.184) / 86400))
    of_date = load(kvn("OPM", STATE | terms(COV_REF_FRAME="TOD")))
    assert error(of_date.covariance[0], turn.T @ P @ turn) < 1e-9
    units = ["m**2" + ("", "/s", "/s**2")[key.count("DOT")] for key in KEYS]
    metres = {k: f"{v} [{u}]" for (k, v), u in zip(terms(P * 1e6).items(), units, strict=True)}
    assert error(load(kvn("OPM", STATE | metres)).covariance[0], P) < 1e-12
    assert load(csv("", STATE | {"drag_uncertainty": 0.3})).drag_uncertainty.tolist() == [0.3]


@pytest.mark.parametrize("method", ["auto", "gauss-jackson"])
@pytest.mark.parametrize("name", EPHEMERIDES)
def test_between_and_beyond_the_rows_it_follows_the_orbit(name, method, tmp_path):
    (tmp_path / ITC_NAME).write_text(EPHEMERIDES[name])
    cat, times = fp.load(tmp_path / ITC_NAME), np.array([0, 1, 150, 300, 1199, 1201, 4000, -700.0])
    warnings.simplefilter("ignore", fp.InputWarning)  # of leaving the table
    out = fp.propagate(cat, times, method=method, forces="two-body", covariance=True)
    assert error(out.covariance[0], np.array([inertial(t) for t in times])) < 3e-5


def test_rows_that_disagree_are_blended_by_their_nearness():
    cat = load(oem() + covariance_block([0, 400], [by_hill(0), 5 * by_hill(400)], "RTN"))
    out = fp.propagate(cat, [100], method="auto", covariance=True)
    assert error(out.covariance[0, 0], 2 * inertial(100)) < 1e-5


def test_a_burn_leaves_the_later_rows_behind():
    block = covariance_block([0, 300, 900], [P, by_hill(300), 100 * by_hill(900)], "RTN")
    cat = load(oem() + block).with_manoeuvres(fp.Manoeuvre("KESTREL 1", iso(400), (0, 1e-3, 0)))
    warnings.simplefilter("ignore", fp.InputWarning)
    out = fp.propagate(cat, [1200], method="auto", forces="two-body", covariance=True)
    assert error(out.covariance[0, 0], inertial(1200)) < 1e-4


def test_each_set_of_a_history_brings_its_own():
    later = ELEMENTS | {"EPOCH": "2024-02-06T08:48:19.5"}
    text = kvn("OMM", ELEMENTS | terms()) + kvn("OMM", later | terms(9 * P))
    cat = load(text, keep_all=True)
    out = fp.propagate(cat, cat.epochs, method="sgp4", history="nearest", covariance=True)
    assert error(out.covariance[0], np.array([P, 9 * P])) < 1e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"CY_X": "1e-1"}, r"line 14: .* not used: it is not positive definite"),
        ({"CZ_Z": "wide"}, "line 19: .*CZ_Z is 'wide'"),
        ({"CZ_Z": ""}, "CZ_Z is missing"),
        ({"CX_X": "4e-4 [ft**2]"}, r"give it in km\*\*2"),
        ({"COV_REF_FRAME": "RSW_ROTATING"}, "COV_REF_FRAME is 'RSW_ROTATING'"),
        (terms(P * 1e10), "Check its units"),
        (terms(P * 0), "all zeros"),
    ],
)
def test_an_unusable_covariance_is_named_and_its_object_kept(changes, message):
    text = kvn("OPM", STATE | terms() | changes)
    with pytest.warns(fp.InputWarning, match=message):
        cat = load(text + kvn("OPM", STATE | terms() | {"OBJECT_ID": "2021-044D"}), strict=True)
    assert cat.has_covariance.tolist() == [False, True]


def test_rounding_in_a_file_is_repaired_and_flagged():
    thin = {k: f"{float(v):.4e}" for k, v in terms(ROOT[:, :3] @ ROOT[:, :3].T).items()}
    with pytest.warns(fp.InputWarning, match="It is repaired"):
        cat = load(kvn("OPM", STATE | thin))
    assert fp.propagate(cat, [0], covariance=True).covariance_source[0] == "given, repaired"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EPHEMERIDES["rtn"][:-20], "no COVARIANCE_STOP"),
        (EPHEMERIDES["rtn"].replace("RTN\n", "RTN\n1\n", 1), "it has 22 numbers"),
        (EPHEMERIDES["rtn"].replace("RTN\n", "RTN\n-", 1), "not positive definite"),
        (EPHEMERIDES["rtn"].replace("EPOCH = 2024", "EPOCH = x", 1), "EPOCH is 'x"),
        (re.sub("<CY_Y>.*</CY_Y>", "", EPHEMERIDES["xml"], count=1), "it has 20 numbers"),
        (itc()[:-3], "is not 21 numbers"),
        (itc().replace("e-04", "e-0x", 1), "line 6: .* is not 21 numbers"),
    ],
    ids=range(7),
)
def test_a_bad_row_costs_only_itself(text, message, tmp_path):
    (tmp_path / ITC_NAME).write_text(text)
    with pytest.warns(fp.InputWarning, match=message):
        cat = fp.load(tmp_path / ITC_NAME, strict=True)
    out = fp.propagate(cat, [30, 2330], method="auto", forces="two-body", covariance=True)
    assert error(out.covariance[0], np.array([inertial(30), inertial(2330)])) < 3e-5


def test_covariances_in_unknown_axes_or_in_stk_are_named(tmp_path):
    (tmp_path / ITC_NAME).write_text(itc().replace("UVW", "PQW"))
    with pytest.warns(fp.InputWarning, match="ends in 'PQW'"):
        assert not fp.load(tmp_path / ITC_NAME).has_covariance[0]
    with pytest.warns(fp.InputWarning, match="covariances of an STK file are not read"):
        load(made.stk().replace("END Eph", "CovarianceTimePos\n0 1 0 0 1 0 1\nEND Eph"))


SAMPLES = {"opm": kvn("OPM", STATE | terms()), "omm": xml("OMM", ELEMENTS | terms())}
SAMPLES |= {name: EPHEMERIDES[name] for name in ("two segments", "xml", "itc")}
SCRAPS = ["", " ", "\n", "-", "9", "0", ".", "e99", "e300", "e999", "nan", "x", "=", "<", "\0", "٣"]


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_a_mutated_file_gives_sound_covariances_or_an_input_error(name, seed):
    random, text = np.random.default_rng(seed), SAMPLES[name]
    for _ in range(random.integers(1, 5)):
        at, removed = (
            random.integers(len(text) // 3, len(text) + 1),
            random.choice([0, 1, 2, 9, 70]),
        )
        text = text[:at] + SCRAPS[random.integers(len(SCRAPS))] + text[at + removed :]
    warnings.simplefilter("ignore", fp.InputWarning)
    try:
        cat = load(text)
        out = fp.propagate(cat[cat.has_covariance], [0, 90, 1700], method="auto", covariance=True)
    except fp.InputError:
        return
    matrices = out.covariance[~np.isnan(out.states[..., 0])]
    sigmas = np.sqrt(np.einsum("nii->ni", matrices))
    assert (np.linalg.eigvalsh(matrices / sigmas[:, None] / sigmas[..., None]) > -1e-8).all()


def test_starlinks_rows_are_found_again_from_every_fifth(data, tmp_path):
    (path,) = (data / "ephemerides").glob("MEME_*")
    lines = gzip.decompress(path.read_bytes()).decode().splitlines(keepends=True)
    rows = np.array("".join(lines[4:]).split(), float).reshape(-1, 28)[:300]
    stated = np.zeros((len(rows), 6, 6))
    stated[:, *np.tril_indices(6)] = stated[:, *np.tril_indices(6)[::-1]] = rows[:, 7:]
    kept = [line for k, line in enumerate(lines[4:1208]) if k % 4 == 0 or k // 4 % 5 == 0]
    (tmp_path / ITC_NAME).write_text("".join(lines[:4] + kept))
    with pytest.warns(fp.InputWarning):
        thinned = fp.load(tmp_path / ITC_NAME)
    out = fp.propagate(thinned, 60.0 * np.arange(len(rows)), method="auto", covariance=True)
    turns = np.array([rtn(state) for state in out.states[0]])
    found = turns @ out.covariance[0] @ turns.swapaxes(1, 2)
    assert error(found[::5], stated[::5]) < 1e-8
    assert error(found, stated) < 0.02


def test_the_standards_own_example(data):
    warnings.simplefilter("ignore", fp.InputWarning)
    out = fp.propagate(fp.load(data / "ephemerides/OPMExample4.txt"), [0], covariance=True)
    turn = rtn(out.states[0, 0])
    found = turn @ out.covariance[0, 0] @ turn.T
    expected = 3.331349476038534e-04, -4.989496988610662e-07
    assert (found[0, 0], found[5, 1]) == pytest.approx(expected, rel=1e-9)


def test_a_long_table_keeps_seven_digits_in_half_the_memory():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(4000, 6, 6)) * np.repeat([1, 1e-3], 3)[:, None] * np.logspace(0, -4, 6)
    matrices = roots @ roots.swapaxes(1, 2)
    matrices = matrices[np.linalg.cond(roots) < 1e8]
    stored = covariance_table.compact(matrices)
    assert stored.nbytes == 4 * 21 * len(matrices)
    table = covariance_table.CovarianceTable(np.arange(len(stored)), np.zeros(0), stored, "given")
    found = covariance_table.matrices_of(table.triangles_at(slice(None)))
    sigmas = np.sqrt(np.einsum("nii->ni", matrices))
    assert (abs(found - matrices) < 2e-7 * sigmas[:, :, None] * sigmas[:, None]).all()
    np.linalg.cholesky(found)
