"""What files and the command line say of burns, ephemerides and repeated ids."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastprop as fp

START = np.datetime64("2024-11-01T00:00:00", "ns")
STEPS = np.arange(0, 7201, 60.0)
SETS = (
    "NORAD_CAT_ID,OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    "1,ONE,2024-11-01T00:00:01,15.5,.001,51.6,1,2,3,.0002\n"
    "1,ONE,2024-11-02T00:00:01,15.5,.001,51.6,1,2,90,.0002\n"
    "2,TWO,2024-11-01T06:00:01,15.1,.001,97,1,2,3,.0002\n"
    "3,TWIN,2024-11-02T06:00:01,15.2,.001,97,1,2,3,.0002\n"
)


def at(seconds):
    return START + np.timedelta64(round(seconds * 1e9), "ns")


def ours(*burns):
    state = [6900, 0, 0, 0, 4.7, 5.99]
    cat = fp.Catalog.from_states(state, START, "gcrf", ids=[1], names="OURS")
    return cat.with_manoeuvres(fp.Manoeuvre(1, at(t), (1, 5, -2), span) for t, span in burns)


@pytest.mark.parametrize(
    ("burns", "segments"),
    [
        ([(3600, 0)], 2),
        ([(3600.000001, 0)], 2),
        ([(3599.97, 0)], 2),
        ([(1234.5678912, 0), (1240, 0), (1400, 0)], 4),
        ([(10, 0), (7195, 0)], 3),
        ([(1000, 20), (3000, 500)], 5),
        ([(7200, 0)], 2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is outside the span")
def test_an_oem_that_is_read_back_follows_the_burns(burns, segments, tmp_path):
    cat, path = ours(*burns), tmp_path / "plan.oem"
    fp.propagate_to(path, cat, STEPS)
    assert path.read_text().count("META_START") == segments
    times = np.r_[np.arange(0.3, 7200, 3.7), [t + d for t, _ in burns for d in (-0.01, 0.01)]]
    times = times[times < 7200]
    with warnings.catch_warnings(action="error"):
        followed = fp.propagate(fp.load(path, strict=True), times, method="auto")
    error = followed.states - fp.propagate(cat, times).states
    assert np.linalg.norm(error[..., :3], axis=2).max() < 1e-3
    assert np.linalg.norm(error[..., 3:], axis=2).max() < 1e-4


def test_every_route_writes_the_same_segments(tmp_path, client):
    other = fp.Catalog.from_states([7000, 0, 0, 0, 7.5, 0], START, "gcrf", ids=[2])
    cat = other + ours((1234.5, 0))
    fp.propagate(cat, STEPS).save(tmp_path / "a{id}.oem")
    fp.propagate_to(tmp_path / "b{id}.oem", cat, STEPS, client=client)
    fp.propagate(cat, STEPS, client=client).save(tmp_path / "c{id}.oem")
    fp.propagate_to(tmp_path / "d{id}.oem", cat, fp.LobattoGrid(7200, 2, 16))
    for id, segments in ((1, 2), (2, 1)):
        a, b, c, d = ((tmp_path / f"{x}{id}.oem").read_text().split("META_START") for x in "abcd")
        assert a[1:] == b[1:] == c[1:]
        assert len(a) == len(d) == segments + 1


def test_output_says_which_set_a_row_came_from(tmp_path):
    cat = fp.load(SETS, keep_all=True)
    out = fp.propagate(cat, [0, 60], method="sgp4", frame="gcrf")
    for name in ("a.csv", "a.npz", "a.zarr"):
        out.save(tmp_path / name)
        dates = fp.open_result(tmp_path / name).to_pandas().set_epoch_utc.dt.tz_localize(None)
        assert (dates == np.repeat(cat.epochs, 2)).all()
    assert (np.load(tmp_path / "a.npz")["set_epoch"] == cat.epochs).all()
    assert (out.to_xarray().states.set_epoch.values == cat.epochs).all()
    with pytest.warns(fp.InputWarning, match="only one in a file"):
        out.save(tmp_path / "a.oem")
    assert "record of epoch 2024-11-02T00:00:01" in (tmp_path / "a.oem").read_text()
    with warnings.catch_warnings(action="error"):
        assert len(fp.load(tmp_path / "a.csv", keep_all=True)) == 8
    assert "set_epoch_utc" not in fp.propagate(cat[1:], [0], method="sgp4").to_pandas()


def test_a_report_is_a_table_of_objects(fleet, tmp_path):
    table = fp.propagate_to(tmp_path / "a.npz", fleet, [0, 7200]).to_pandas()
    assert table.id.tolist() == [7, 11, 23, 900001, 5]
    assert table.status.tolist() == ["reentered", "ok", "reentered", "ok", "reentered"]
    assert table.end_utc.isna().tolist() == [False, True, False, True, False]


def test_a_catalog_shows_its_manoeuvres():
    burn = fp.Manoeuvre(1, "2024-11-01T01:00:00.5Z", (0.1, -0.07, 3), 12.5, "tnw", 0.01)
    cat = ours().with_manoeuvres(burn)
    assert cat.manoeuvres == [burn]
    assert "with 1 manoeuvres" in repr(cat)


def test_events_beyond_an_ephemeris_say_so(tmp_path):
    fp.propagate_to(tmp_path / "plan.oem", ours(), STEPS)
    other = fp.Catalog.from_states([6901, 0, 0, 0, 4.7, -5.99], START, "gcrf", ids=[2])
    cat = other + fp.load(tmp_path / "plan.oem")
    assert cat.is_ephemeris.tolist() == [False, True]
    hits = fp.screen(cat, "4h", 500)
    assert 0 < hits.extrapolated1.sum() < len(hits)
    assert (hits.extrapolated1 == (hits.tca_s > 7200)).all()
    assert not hits.extrapolated2.any()
    assert fp.screen(other + ours(), "4h", 500).extrapolated1 is None


def states_of(run):
    assert run.exit_code == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout))


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ("--history nearest", [0, 1, 1]),
        ("--history latest", [0, 0, 1]),
        ("--as-of 2024-11-01T12:00Z", [0, 0, 0]),
        ("--as-of 2024-11-01T12:00Z --history nearest", [0, 0, 0]),
    ],
)
def test_the_command_flies_the_set_that_is_asked_for(command, options, used):
    Path("sets.csv").write_text(SETS)
    times = "--start 2024-11-01 --duration 30h --step 15h --method sgp4"
    run = command(f"propagate sets.csv --id ONE {times} {options}")
    sets = fp.load(SETS, keep_all=True)
    each = fp.propagate(sets, [0, 54000, 108000], start=START, method="sgp4").states
    assert states_of(run).x_km.tolist() == pytest.approx(each[used, [0, 1, 2], 0], abs=1e-6)
    assert ("(TWIN) has no record by" in run.stderr) == ("--as-of" in options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--history oldest", "--history"),
        ("--history latest --fit", "--as-of chooses"),
        ("--as-of 2020-01-01", "no record is as old"),
        ("--pair TW* ONE", "stands for 2 objects"),
        ("--pair one 1", "1 twice"),
        ("--pair 1 2 --keep-all", "--history nearest"),
    ],
)
def test_what_cannot_be_screened_is_refused(command, options, message):
    Path("sets.csv").write_text(SETS)
    run = command(f"screen sets.csv {options}")
    assert run.exit_code == 2
    assert message in " ".join(run.stderr.split())


def test_a_pair_goes_by_name_and_by_its_history(command):
    Path("sets.csv").write_text(SETS)
    run = command("screen sets.csv --pair two ONE --history latest --start 2024-11-01T12:00 -o -")
    hits = fp.closest_approaches(
        fp.load(SETS, keep_all=True), 1, 2, "1d", start=at(43200), history="latest"
    )
    assert states_of(run).miss_km.tolist() == pytest.approx(hits.miss_km, abs=1e-5)


def test_the_default_start_of_a_pair_warns_of_an_outlier(command):
    Path("sets.csv").write_text(SETS.replace("11-02T06", "11-20T06"))
    assert command("screen sets.csv --pair 1 2").stderr.count("start is the newest epoch") == 1


def test_the_commands_tell_of_an_ephemeris(command):
    fp.propagate_to("plan.oem", ours((600, 0)), STEPS)
    listing = command("info plan.oem").stdout
    assert "1 (1 ephemeris)" in listing
    assert "1 2024-11-01T00:00:00 2024-11-01T02:00:00 2 122" in " ".join(listing.split())
    line = "propagate plan.oem --method auto --forces j2 --step 1h --duration"
    assert "are not used" in " ".join(command(f"{line} 2h").stderr.split())
    assert "are not used" not in " ".join(command(f"{line} 3h").stderr.split())
    assert "1 of 1 ephemerides converged" in command(f"{line} 3h --fit").stderr
