import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from orbits import MU, RADIUS, catalog, state
from sgp4.api import WGS84, Satrec

import fastprop as fp

GOOD = state(500)


def test_it_is_indexed_selected_and_joined_as_columns():
    objects = fp.synthetic_catalog(10)
    assert objects[objects.ids > 7].ids.tolist() == [8, 9, 10]
    assert objects[::-4].ids.tolist() == [10, 6, 2]
    assert objects[-1].ids.tolist() == [10]
    assert len(objects[[]]) == 0
    joined = objects[:3] + catalog(GOOD, ids=[2], names=["OWN"])
    assert joined.select(ids=[3, 2]).is_element_set.tolist() == [True, True, False]
    with pytest.raises(fp.InputError, match="no object has the id 99"):
        objects.select(ids=[1, 99])
    with pytest.raises(ValueError, match="read-only"):
        objects.ids[0] = 5


def test_it_keeps_its_own_copy_of_the_states():
    states = GOOD[None].copy()
    objects = catalog(states)
    states[:] = 0
    assert objects.perigee_km == pytest.approx(500)


def test_periods_follow_keplers_third_law():
    objects = catalog([state(500, 0.5), state(500, 1.5)])
    assert_allclose(objects.period_s, [2 * np.pi * np.sqrt((2 * (RADIUS + 500)) ** 3 / MU), np.nan])
    assert_allclose(objects.eccentricity, [0.5, 1.5])
    assert_allclose(86400 / fp.example_catalog().period_s, [15.06, 14.42, 14.12, 1.0028, 1.504])


def test_drag_comes_from_what_is_given_and_else_from_bstar():
    assert catalog(GOOD, area_m2=3, mass_kg=100).ballistic_m2_kg == pytest.approx(0.066)
    assert catalog(GOOD, area_m2=3, mass_kg=100, cd=2, cr=1.5).srp_m2_kg == pytest.approx(0.045)
    records = [Satrec(), Satrec()]
    for record, bstar in zip(records, (1e-4, -1e-4), strict=True):
        record.sgp4init(1, "i", 7, 27333.25, bstar, 0, 0, 0.001, 0, 1, 0, 0.065, 0)
    objects = fp.Catalog.from_satrecs(records)
    assert_allclose(objects.ballistic_m2_kg, [12.741621e-4, 0])
    assert_array_equal(objects.epochs, np.datetime64("2024-10-31T06:00"))
    assert objects.with_properties(ballistic_m2_kg=0.5).ballistic_m2_kg.tolist() == [0.5, 0.5]


def test_a_satrec_of_another_earth_is_refused():
    record = Satrec()
    record.sgp4init(WGS84, "i", 7, 27333.25, 0, 0, 0, 0.001, 0, 1, 0, 0.065, 0)
    with pytest.raises(fp.InputError, match=r"satrecs\[0\], object 7 .* WGS-72"):
        fp.Catalog.from_satrecs([record])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"states": [GOOD, 1000 * GOOD]},
            r"states\[1\]: position is 6.88e\+06 km .* Divide by 1000",
        ),
        ({"states": [GOOD, GOOD * [1, 1, 1, 1e3, 1e3, 1e3]]}, "look like metres"),
        ({"states": [GOOD, GOOD * np.nan], "ids": [4, 9]}, r"states\[1\], object 9: \[nan"),
        ({"states": [GOOD, GOOD + np.inf]}, r"states\[1\]: \[inf"),
        ({"states": np.zeros((6, 2))}, r"shape \(6, 2\)"),
        ({"states": [GOOD, GOOD[:3]]}, "not an array"),
        ({"area_m2": [1, -2], "mass_kg": 5, "names": ["A", "B"]}, r"1 \(B\): area_m2 is -2"),
        ({"area_m2": 1, "mass_kg": [0, 5]}, "object 0: mass_kg is 0"),
        ({"area_m2": 1}, "give both area_m2 and mass_kg"),
        ({"ballistic_m2_kg": [0.1, np.nan]}, "object 1: ballistic_m2_kg is nan"),
        ({"ballistic_m2_kg": [1, 2, 3]}, r"shape \(3,\)"),
        ({"ballistic_m2_kg": 1, "area_m2": 1, "mass_kg": 1}, "give one of them"),
        ({"ids": ["ISS", "HST"]}, "ids holds 'ISS'"),
        ({"ids": [1.5, 2]}, "ids holds 1.5"),
        ({"ids": 3}, r"ids has shape \(\)"),
        ({"epoch": "yesterday"}, "epoch is 'yesterday'"),
        ({"frame": "lvlh"}, "unknown frame 'lvlh'"),
    ],
)
def test_a_bad_object_is_named_with_its_value(arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Catalog.from_states(**{"states": [GOOD, GOOD], **arguments})


def test_the_synthetic_catalog_is_seeded_and_flies():
    objects = fp.synthetic_catalog(3000, seed=1)
    assert_array_equal(fp.synthetic_catalog(50, seed=1).period_s, objects.period_s[:50])
    assert not np.any(fp.synthetic_catalog(50, seed=2).period_s == objects.period_s[:50])
    assert not fp.propagate(objects, [0], method="sgp4").status.any()


def test_the_synthetic_catalog_resembles_the_real_one(data):
    def shares(objects):
        kinds = objects.apogee_km < 2000, objects.eccentricity > 0.1, objects.perigee_km < 600
        return np.mean([*kinds, objects.perigee_km > 30_000, objects.ballistic_m2_kg == 0], axis=1)

    real = fp.load(data / "catalogs" / "celestrak_2024-11-01.csv")
    assert_allclose(shares(fp.synthetic_catalog()), shares(real), atol=0.06)


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ([7000, 0.001, 51.6, 10, 20, 30], "Keplerian elements"),
        ([7000, 0, 98, 0, 0, 0], "Keplerian elements"),
        ([42164, 0, 0, 0, 0, 75], "Keplerian elements"),
        ([26560, 0.7, 1.1, 0.3, 4.7, 0], "Keplerian elements"),
        ([7000, 0.001, 0.9, 0.2, 5.3, 5.4], "Keplerian elements"),
        ([1.1, -0.2, 0, 0, 0.9, 0], "deep inside"),
        (GOOD / [1, 1, 1, 1e3, 1e3, 1e3], "falls straight down"),
    ],
)
def test_numbers_that_are_probably_no_state_draw_a_warning(numbers, message):
    with pytest.warns(fp.InputWarning, match=rf"states\[1\]: .*{message}"):
        fp.Catalog.from_states([GOOD, numbers])


def test_elements_with_large_angles_are_not_called_metres():
    with pytest.raises(fp.InputError, match="Keplerian elements"):
        fp.Catalog.from_states([7000, 0.001, 51.6, 120, 200, 30])


@pytest.mark.filterwarnings("error")
def test_ordinary_states_draw_no_warning():
    made_up = [[7000, 0, 0, 0, 12, 0], [7000, 0.5, 0.3, 0, 7.6, 0], [42164, 0, 0, 0, 0, 0]]
    real = fp.propagate(fp.synthetic_catalog(3000), [0], method="sgp4").states[:, 0]
    assert len(fp.Catalog.from_states([*made_up, *real])) == 3003
