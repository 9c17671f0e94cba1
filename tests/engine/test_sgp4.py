"""SGP4 against the sgp4 package."""

from importlib.resources import files

import numpy as np
import pytest
from orbits import DAY, START, metres
from sgp4 import omm
from sgp4.api import WGS72, Satrec, SatrecArray

import fastprop as fp

pytestmark = pytest.mark.filterwarnings("ignore:the start is more than 30 days")

JD = 2460615.5  # of START
LONG_GONE = {
    "rev_day": 15.9,
    "e": 1e-5,
    "bstar": 3e-3,
    "angles": (0.2, 0.93, 2, 3),
    "age_days": 100,
}
STATUS_OF_CODE = {6: fp.Status.SGP4_DECAYED} | dict.fromkeys(range(1, 5), fp.Status.SGP4_FAILED)


def satrec(rev_day=15.5, e=0.001, bstar=1e-4, angles=(1.0, 0.9, 2.0, 3.0), number=1, age_days=0.25):
    record = Satrec()
    argument, inclination, anomaly, node = angles
    n, epoch = rev_day * 2 * np.pi / 1440, JD - 2433281.5 - age_days
    record.sgp4init(
        WGS72, "i", number, epoch, bstar, 0, 0, e, argument, inclination, anomaly, n, node
    )
    return record


def assert_matches(records, times, out):
    """Equal until the package first fails or goes wild, and NaN from then on."""
    codes, r, v = SatrecArray(records).sgp4(np.full(len(times), JD), times / DAY)
    apogees = np.array([s.a * (1 + s.ecco) * s.radiusearthkm for s in records])
    wild = np.linalg.norm(r, axis=2) > 2 * apogees[:, None]
    ended = np.maximum.accumulate((codes != 0) | wild, axis=1)
    np.testing.assert_array_equal(np.isnan(out.states[..., 0]), ended)
    assert metres(out.states, r)[~ended].max() < 1e-3
    assert abs(out.velocity_km_s - v)[~ended].max() < 1e-8
    return codes


def test_the_whole_catalog_matches_for_14_days(data):
    records = []
    with (data / "catalogs" / "celestrak_2024-11-01.csv").open() as file:
        for fields in omm.parse_csv(file):
            records.append(Satrec())
            omm.initialize(records[-1], fields)
    times = np.linspace(0, 14 * DAY, 57)
    out = fp.propagate(fp.Catalog.from_satrecs(records), times, start=START, method="sgp4")
    codes = assert_matches(records, times, out)
    assert np.count_nonzero(out.end_s == 0) == np.count_nonzero(codes[:, 0]) == 4


def test_seeded_element_sets_match():
    draws = np.random.default_rng(0).random((600, 7))
    draws[:20, 4], draws[20:40, 4], draws[40:60, 1] = 0, 0.999, 0
    records = [
        satrec(
            rev_day,
            e**4 * (1 - (rev_day / 16.7) ** (2 / 3)),
            (b - 0.2) * 1e-3,
            np.multiply(angles, [7, np.pi, 7, 7]),
        )
        for rev_day, (_, e, b, *angles) in zip(0.9 + 15.6 * draws[:, 0] ** 0.4, draws, strict=True)
    ]
    times = np.linspace(0, 2 * DAY, 500)
    out = fp.propagate(fp.Catalog.from_satrecs(records), times, start=START, method="sgp4")
    assert assert_matches(records, times, out).any()


def verification_cases():
    lines = [x for x in (files("sgp4") / "SGP4-VER.TLE").read_text().splitlines() if x[0] in "12"]
    return [
        pytest.param(*pair, id=pair[0][2:7]) for pair in zip(lines[::2], lines[1::2], strict=True)
    ]


@pytest.mark.parametrize(("line1", "line2"), verification_cases())
def test_the_verification_cases_match_with_their_failures(line1, line2):
    record = Satrec.twoline2rv(line1, line2[:69])
    first, last, step = map(float, line2[69:].split())
    minutes = np.r_[0, np.arange(first, last + step / 2, step)]
    out = fp.propagate(fp.Catalog.from_satrecs([record]), 60 * minutes, method="sgp4")
    for state, t in zip(out.states[0], minutes, strict=True):
        code, r, v = record.sgp4_tsince(t)
        if code:
            assert np.isnan(state).all()
            assert out.status[0] in (STATUS_OF_CODE[code], fp.Status.SGP4_DIVERGED)
            return
        np.testing.assert_allclose(state, r + v, rtol=0, atol=1e-6)
    assert out.status[0] == fp.Status.OK


def test_a_decay_is_dated_between_the_times_asked_for():
    record = satrec(16.2, bstar=3e-3)
    out = fp.propagate(fp.Catalog.from_satrecs([record]), [0, 14 * DAY], start=START, method="sgp4")
    before, after = (record.sgp4(JD, (out.end_s[0] + dt) / DAY)[0] for dt in (0, 0.01))
    assert before == 0
    assert out.status[0] == STATUS_OF_CODE[after]


@pytest.mark.parametrize("method", ["sgp4", "gauss-jackson"])
def test_a_success_far_from_any_orbit_gets_a_status(method):
    record = satrec(**LONG_GONE)
    code, r, _ = record.sgp4(JD, 0)
    assert code == 0
    assert np.linalg.norm(r) > 1e5
    out = fp.propagate(
        fp.Catalog.from_satrecs([record, satrec()]), [0, 60], start=START, method=method
    )
    assert out.status.tolist() == [fp.Status.SGP4_DIVERGED, fp.Status.OK]
    assert np.isnan(out.states[0]).all()


def test_an_integrator_starts_from_sgp4s_state_at_the_start():
    records = [satrec(), satrec(2.005, 0.7)]
    out = fp.propagate(fp.Catalog.from_satrecs(records), [0], start=START)
    assert out.frame == "teme"
    assert metres(out.states[:, 0], [record.sgp4(JD, 0)[1] for record in records]).max() < 1e-3


def resonant_sets():
    """One-day and half-day orbits over every branch of their terms, with drag on the latter."""
    rng = np.random.default_rng(1)
    kinds = [(1.0027, e, 0.0) for e in (0, 2e-4, 0.3)] + [(0.85, 0.1, 0.0), (1.19, 0.6, 0.0)]
    kinds += [(2.006, e, 2e-3) for e in (0.5, 0.65, 0.66, 0.7, 0.71, 0.73)]
    return [
        satrec(rev_day, e, bstar, (argp, inclination, anomaly, node), age_days=age)
        for rev_day, e, bstar in kinds
        for inclination in (0, 0.001, 0.1, 1.1, 3.1)
        for argp, anomaly, node, age in [(*rng.uniform(0, 6.28, 3), rng.integers(-40, 40) / 4)]
    ]


@pytest.mark.parametrize("direction", [1, -1])
def test_resonances_match_toward_the_epoch_and_away_from_it(direction):
    records, times = resonant_sets(), direction * np.linspace(0, 20 * DAY, 173)
    out = fp.propagate(fp.Catalog.from_satrecs(records), times, start=START, method="sgp4")
    assert_matches(records, times, out)


def test_a_resonant_state_does_not_depend_on_the_other_times():
    objects, times = fp.Catalog.from_satrecs(resonant_sets()), np.linspace(0, 9 * DAY, 50)
    many, one = (fp.propagate(objects, t, start=START, method="sgp4") for t in (times, times[-1:]))
    np.testing.assert_array_equal(many.states[:, -1:], one.states)
