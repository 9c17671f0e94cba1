"""The forces and the fit, from the command line."""

import csv
import json
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import fastprop as fp

# SGP4 takes no forces, so nothing is compiled, but the output records them all the same.
RECORD = "propagate --duration 0 --method sgp4 --out out.npz"
FIELD = """modelname ROUND
earth_gravity_constant 3.986004e14
radius 6378136.0
max_degree 2
end_of_head
gfc 2 0 -4.84e-4 0
gfc 2 1 0 0
gfc 2 2 2.4e-6 -1.4e-6
"""
SETTINGS = {
    "--tides --relativity": {"tides": True, "relativity": True},
    "--degree 8 --order 3": {"degree": 8, "order": 3},
    "--gravity round.gfc": {"name": "ROUND 2x2+drag", "gravity": re.compile("ROUND .*")},
    "--no-drag --sun --srp": {"drag": False, "sun": True, "moon": False, "srp": True},
    "--forces full --no-moon": {"degree": 20, "moon": False, "rotating_atmosphere": True},
    "--rotating-atmosphere --ellipsoid": {"rotating_atmosphere": True, "ellipsoid": True},
    "--mu 4e5 --radius 6400000m --j2 1e-3": {"mu_km3_s2": 4e5, "radius_km": 6400, "j2": 1e-3},
    "--reentry-altitude 0": {"reentry_altitude_km": 0},
    "--density air.csv": {
        "density": {"altitude_km": [400], "density_kg_m3": [3e-12], "scale_height_km": [60]}
    },
}


@pytest.fixture
def recorded(command):
    Path("round.gfc").write_text(FIELD)
    Path("air.csv").write_text("altitude_km,density_kg_m3,scale_height_km\n400,3e-12,60\n")

    def forces(options):
        assert command(f"{RECORD} {options}").exit_code == 0
        return json.loads(str(np.load("out.npz")["settings"]))["forces"]

    return forces


@pytest.mark.parametrize("options", SETTINGS)
def test_options_change_the_named_model(recorded, options):
    forces = recorded(options)
    for name, value in SETTINGS[options].items():
        assert value.match(forces[name]) if isinstance(value, re.Pattern) else forces[name] == value


def test_every_setting_has_an_option():
    assert {field.name for field in fields(fp.Forces)} <= set().union(*SETTINGS.values())


def test_more_solar_or_magnetic_activity_thickens_the_upper_air(recorded):
    def at_400_km(options):
        table = recorded(options)["density"]
        return table["density_kg_m3"][table["altitude_km"].index(400)]

    assert at_400_km("--f107 70") < at_400_km("--ap 15") < at_400_km("--ap 200")


def test_forces_that_sgp4_would_ignore_draw_a_warning(command):
    assert "are not used" in command("screen --synthetic 9 --forces full --quiet").stderr
    assert command("screen --synthetic 9 --quiet").stderr == ""


def test_a_fit_is_flown_summed_up_and_listed_object_by_object(command):
    done = command("propagate --duration 2d --step 1h --fit --fit-residuals fit.csv --out out.npz")
    listed = list(csv.DictReader(Path("fit.csv").read_text().splitlines()))
    assert [int(row["id"]) for row in listed] == fp.example_catalog().ids.tolist()
    residuals = np.array([float(row["residual_km"]) for row in listed])
    assert "5 of 5 element sets converged on 2 d" in done.stderr
    assert f"median {np.median(residuals):.3f} km, worst {residuals.max():.3f} km" in done.stderr

    propagated = np.load("out.npz")
    sgp4 = fp.propagate(fp.example_catalog(), propagated["times_s"], method="sgp4")
    distance_km = np.linalg.norm(propagated["states"][..., :3] - sgp4.position_km, axis=2)
    assert np.sqrt(np.mean(distance_km**2, axis=1)) == pytest.approx(residuals, rel=0.5)


def test_a_fitted_screening_uses_an_integrator(command):
    done = command("screen --pair 45534 33773 --duration 3h --fit --fit-arc 12h")
    assert "model    gauss-jackson, j2+drag" in done.stderr
    assert "2 of 2 element sets converged on 0.5 d" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--forces j3", "choose from two-body"),
        ("--degree 71", "from 0 to 70"),
        ("--gravity absent.gfc", "absent.gfc cannot be read"),
        ("--forces two-body --j2 1e-3", "add --degree 2"),
        ("--forces j2 --f107 100", "--f107 is a setting of drag"),
        ("--density air.csv --ap 4", "give one of them"),
        ("--reentry-altitude low", "give a distance"),
        ("--fit", "leave out --method sgp4"),
        ("--fit-arc 1d", "add --fit"),
        ("--fit --fit-residuals fit.txt", "one of .csv"),
    ],
)
def test_a_setting_that_is_bad_or_would_do_nothing_is_refused(command, options, message):
    done = command(f"{RECORD} {options}")
    assert done.exit_code == 2
    assert message in done.stderr
