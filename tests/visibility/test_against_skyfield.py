"""Look angles and shadows, from another implementation."""

from importlib.resources import files

import numpy as np
import pytest
from by_brute_force import START
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.data import iers

import fastprop as fp
from benchmarks.peers.element_sets import satrecs

SITE, PLACE = fp.Station("Munich", 48, 11, 600), wgs84.latlon(48, 11, 600)
CATALOG = fp.example_catalog()


def skyfields(with_pole):
    scale = load.timescale(builtin=True)
    if with_pole:
        with (files("skyfield_data") / "data" / "finals2000A.all").open("rb") as file:
            iers.install_polar_motion_table(scale, iers.parse_x_y_dut1_from_finals_all(file))
    return scale, [EarthSatellite.from_satrec(one, scale) for one in satrecs(CATALOG)]


@pytest.mark.parametrize(("with_pole", "metres"), [(True, 0.2), (False, 15.0)])
def test_look_angles(with_pole, metres):
    (scale, satellites), times_s = skyfields(with_pole), np.arange(0, 86400, 300.0)
    ours = fp.propagate(CATALOG, times_s, start=START, method="sgp4").look_angles(SITE)
    for i, satellite in enumerate(satellites):
        seen = (satellite - PLACE).at(scale.utc(2024, 11, 1, 0, 0, times_s))
        elevation, azimuth, distance, _, _, rate = seen.frame_latlon_and_rates(PLACE)
        ra, dec, _ = seen.radec()
        assert abs(ours.range_km[i] - distance.km).max() < metres / 1000
        assert abs(ours.range_rate_km_s[i] - rate.km_per_s).max() < 2e-5 * metres
        for (along, across), (theirs_along, theirs_across) in (
            ((ours.azimuth_deg, ours.elevation_deg), (azimuth, elevation)),
            ((ours.ra_deg, ours.dec_deg), (ra, dec)),
        ):
            sideways = np.sin(np.radians(along[i]) - theirs_along.radians)
            apart = np.hypot(
                sideways * np.cos(theirs_across.radians),
                np.radians(across[i]) - theirs_across.radians,
            )
            assert (apart < metres * (1e-3 / distance.km + 1.5e-7)).all()
            assert ((along[i] >= 0) & (along[i] <= 360)).all()


def test_refraction():
    (scale, satellites), times_s = skyfields(True), np.arange(0, 86400, 100.0)
    out = fp.propagate(CATALOG[0], times_s, start=START, method="sgp4")
    ours = out.look_angles(SITE, refraction=True).elevation_deg[0]
    seen = (satellites[0] - PLACE).at(scale.utc(2024, 11, 1, 0, 0, times_s))
    assert (ours > 0).sum() > 20
    assert abs(ours - seen.altaz(temperature_C=10)[0].degrees)[ours > 0].max() < 0.001


def test_skyfields_shadow_begins_midway_through_the_penumbra():
    scale, satellites = skyfields(False)
    planets = load_file(str(files("skyfield_data") / "data" / "de421.bsp"))
    found = fp.eclipses(CATALOG[0], "1d", start=START)
    found = found[~found.cut_at_start & ~found.cut_at_end]
    assert len(found) > 13
    for middle_s, inwards in (
        ((found.penumbra_entry_s + found.umbra_entry_s) / 2, 1),
        ((found.penumbra_exit_s + found.umbra_exit_s) / 2, -1),
    ):
        for offset_s in (-0.02, 0.02):
            times = scale.utc(2024, 11, 1, 0, 0, middle_s + inwards * offset_s)
            assert (satellites[0].at(times).is_sunlit(planets) == (offset_s < 0)).all()
    planets.close()


@pytest.mark.parametrize("frame", ["gcrf", "eme2000", "itrf", "inertial"])
def test_look_angles_do_not_depend_on_the_frame_or_the_layout(frame):
    grid = fp.propagate_grid(CATALOG[:2], fp.LobattoGrid(900, nodes=4), start="epoch", frame=frame)
    times_s = grid[0].times_s[0]
    expected = fp.propagate(CATALOG[0], times_s, start="epoch", frame="teme").look_angles(SITE)
    for ours, theirs in zip(grid.look_angles(SITE), expected, strict=True):
        assert ours[0] == pytest.approx(theirs[0], abs=1e-5)
