"""Zeros and placeholders stand for no covariance, and give no reassuring number."""

import numpy as np
import pytest
from made_up_cdms import SYNTAXES, exact_pc, kvn, message, round_terms
from made_up_events import RADIUS, SPEED, sphere
from typer.testing import CliRunner

import fastprop as fp
from fastprop._conjunctions.selection import without_improbable
from fastprop.cli import app

EPOCH = "2025-06-04T08:00:00"
STATES = np.array([[RADIUS, 0, 0, 0, SPEED, 0], [RADIUS + 0.15, 0, 0, 0, 0, SPEED]])
RUN = {"start": "2025-06-04T07:59:00", "probability": True}
NONES = [round_terms(0), round_terms(3e7), dict.fromkeys(round_terms(0), 9.99e15)]


@pytest.fixture
def hits():
    with pytest.warns(fp.InputWarning, match="no covariance"):
        return fp.load_cdm(kvn(message(second=NONES[0]), message()))


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("none", [*NONES, dict.fromkeys(round_terms(0), "NULL")])
def test_the_event_is_listed_and_the_others_are_computed(syntax, none):
    with pytest.warns(fp.InputWarning, match="OBJECT1 has no covariance"):
        hits = fp.load_cdm(syntax(message(first=none), message()))
    np.testing.assert_allclose(hits.pc, [np.nan, exact_pc()], rtol=1e-6)
    assert np.isnan(hits.max_pc[0])
    assert hits.pc_reliable.tolist() == [False, True]
    assert hits.covariance_source1[0].startswith("none")


def test_it_stays_unknown_in_files(hits, tmp_path):
    hits.save(tmp_path / "all.json")
    hits.save(tmp_path / "{n}.cdm")
    with pytest.warns(fp.InputWarning, match="placeholder"):
        messages = fp.load_cdm(tmp_path / "1.cdm", tmp_path / "2.cdm")
    for read in (fp.open_result(tmp_path / "all.json"), messages):
        np.testing.assert_allclose(read.pc, [np.nan, exact_pc()], rtol=1e-6)
        assert np.isnan(read.covariance2[0]).all()
        assert read.pc_reliable.tolist() == [False, True]
    assert "too slow" not in (tmp_path / "1.cdm").read_text()


def test_no_filter_summary_sample_or_plot_makes_it_look_safe(hits):
    assert np.isnan(without_improbable(hits, 0.5).pc).tolist() == [True]
    assert "unknown for 1" in hits.summary()
    assert "at most" not in hits[0].summary()
    with pytest.warns(fp.InputWarning, match="no covariance"):
        assert np.isnan(hits.pc_monte_carlo(max_samples=1e4).pc).tolist() == [True, False]
    with pytest.raises(fp.InputError, match="no covariance"):
        fp.plot.encounter_plane(hits[0])


@pytest.mark.filterwarnings("ignore::fastprop.InputWarning")
@pytest.mark.parametrize("sigma_km", [0, 63781])
def test_arrays_give_no_pc(sigma_km):
    covariance = [sphere(0.1), np.diag([sigma_km**2] * 3 + [0] * 3)]
    catalog = fp.Catalog.from_states(STATES, EPOCH, frame="gcrf", covariance=covariance)
    hits = fp.screen(catalog, 120, **RUN)
    assert (np.isnan(hits.pc).tolist(), hits.pc_reliable.tolist()) == ([True], [False])


@pytest.mark.parametrize("sigma_km", [0, 63781])
def test_an_opm_gives_no_reliable_pc(sigma_km):
    def opm(k, sigma):
        axes = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
        keys = {"CCSDS_OPM_VERS": "2.0", "OBJECT_NAME": f"S{k}", "OBJECT_ID": f"2025-00{k + 1}A"}
        keys |= {"CENTER_NAME": "EARTH", "REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC", "EPOCH": EPOCH}
        keys |= dict(zip(axes, STATES[k], strict=True))
        lower = zip(*np.tril_indices(6), strict=True)
        return kvn([keys, {f"C{axes[i]}_{axes[j]}": sphere(sigma)[i, j] for i, j in lower}])

    with pytest.warns(fp.InputWarning, match="for one that is not known"):
        catalog = fp.load(opm(0, 0.1) + opm(1, sigma_km))
    with pytest.warns(fp.InputWarning, match="no covariance is known"):
        assert fp.screen(catalog, 120, **RUN).pc_reliable.tolist() == [False]


def test_the_shared_cases(data):
    names = ("null_covariance", "default_covariance", "ordinary")
    done = CliRunner().invoke(app, ["risk", *(f"{data}/cases/0.2/{name}.cdm" for name in names)])
    assert (done.exit_code, "units" in done.stderr) == (0, False)
    rows = done.stdout.splitlines()[1:4]
    assert [row.split()[-3:] for row in rows[:2]] == [["-", "-", "?"]] * 2
    assert "4.56e-04" in rows[2]
