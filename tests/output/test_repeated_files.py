"""An option that is given twice drops no file without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastprop as fp

HOUR = "propagate --id 20776 --duration 1h --step 30min --method kepler"


def test_every_out_is_written_with_the_flags_that_suit_it(command, tmp_path):
    outs = "-o - -o a.npz --out b.csv -o c.oem -o d.zarr -o ./a.npz"
    done = command(f"{HOUR} {outs} --geodetic --conforming --resume")
    assert done.exit_code == 0
    assert done.stderr.count("\noutput ") == 5
    expected = fp.propagate(fp.example_catalog().select(20776), [0, 1800, 3600], method="kepler")
    for name in ("a.npz", "b.csv", "d.zarr"):
        assert_allclose(fp.open_result(tmp_path / name).states, expected.states, rtol=0, atol=1e-8)
    assert done.stdout == (tmp_path / "b.csv").read_text()
    assert "latitude_deg" in done.stdout
    assert "REF_FRAME = GCRF" in (tmp_path / "c.oem").read_text()
    assert "c.oem: 3 times over 0.04167 d, in gcrf" in done.stderr


@pytest.mark.parametrize("rest", ["-o b.txt", "-o missing/b.csv", "-o b.oem --elements"])
def test_a_mistake_in_a_later_out_stops_before_anything_is_written(command, tmp_path, rest):
    assert command(f"{HOUR} -o a.npz {rest}").exit_code == 2
    assert not list(tmp_path.iterdir())


def test_every_list_of_reentries_and_every_plot_is_written(command, tmp_path):
    command(f"{HOUR} --reentries a.csv --reentries b.csv --plot a.svg --plot b.png")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "b.csv", "a.svg", "b.png"}


def test_a_repeated_option_that_takes_one_file_names_the_one_that_counts(command, tmp_path):
    for name, ballistic in (("a.csv", 0.01), ("b.csv", 0.02)):
        (tmp_path / name).write_text(f"id,ballistic_m2_kg\n20776,{ballistic}\n")
    done = command(f"{HOUR} --properties a.csv --properties=b.csv -o out.npz")
    assert "--properties is given 2 times" in done.stderr
    assert "the last is used: b.csv" in done.stderr
    assert np.isfinite(fp.open_result(tmp_path / "out.npz").states).all()
    assert "is given" not in command(f"{HOUR} --properties a.csv --step 1h").stderr
