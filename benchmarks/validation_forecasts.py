"""Forecasts against later element sets and a precise orbit, and probabilities against approaches.

The forecast's uncertainty is fitted to even ids and earlier cutoffs, so these are odd ids and later
ones. Probabilities need every object, and differ only in their cutoffs.
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastprop as fp
from fastprop._backtest.probability_result import BINS
from fastprop._catalog.covariance_checks import inertial_to_rtn
from fastprop._frames.orbit_axes import in_rtn

from . import pages
from .validation_backtests import DAY_S, percentiles_km, ratios
from .validation_orbits import read_sp3

HORIZONS_DAYS = (1, 3, 7)
ACTIVE, DEBRIS = "active_2026-06.3le.gz", "debris_2025-12.3le.gz"
CUTOFFS = {ACTIVE: ("2026-06-18", "2026-06-20"), DEBRIS: ("2025-12-17", "2025-12-19")}
PROBABILITY_CUTOFFS = tuple(f"2026-06-{day}" for day in range(18, 25))
KNOWN = {"one catalog": 0, "ten days of sets": 10}


def scored_groups(
    folder: Path, weather: fp.SpaceWeather, history_days: int
) -> dict[str, fp.Backtest]:
    """Names only sort the results: the forecast does not read them."""
    groups = {}
    for file, dates in CUTOFFS.items():
        history = fp.load(folder / "histories" / file, keep_all=True)
        result = fp.backtest(
            history,
            dates,
            [days * DAY_S for days in HORIZONS_DAYS],
            forecast=True,
            weather=weather,
            history_days=history_days,
        )
        result = result[result.ids % 2 == 1]
        word = "STARLINK" if file == ACTIVE else "DEB"
        named = np.isin(result.ids, history.ids[np.char.find(history.names, word) >= 0])
        if file == ACTIVE:
            groups |= {"all active": result, "Starlink": result[named], "others": result[~named]}
        else:
            groups["debris"] = result[named]
    return groups


def share_held(result: fp.Backtest, kind: str, days: int) -> float:
    assert result.held is not None
    return float(result.held[kind][result.horizon_s == days * DAY_S].mean())


def forecasts(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    sides = [scored_groups(folder, weather, days) for days in KNOWN.values()]
    rows = []
    for name, first in sides[0].items():
        for days in HORIZONS_DAYS:
            count = np.count_nonzero(first.horizon_s == days * DAY_S)
            sgp4 = "{:,.1f} / {:,.0f}".format(*percentiles_km(first, "sgp4", days))
            cells = [name if days == 1 else "", f"{days} d", f"{count:,}"]
            cells.append(f"{sgp4} km, {share_held(first, 'sgp4', days):.0%}")
            for result in (side[name] for side in sides):
                ratio = "{:.2f} / {:.2f}".format(*ratios(result, "forecast", days))
                cells.append(f"{ratio}, {share_held(result, 'forecast', days):.0%}")
            rows.append(cells)
    header = ["objects", "horizon", "forecasts", "SGP4", *(f"ratio, from {k}" for k in KNOWN)]
    return {
        "forecasts": pages.table(header, rows),
        "behaviours": _by_behaviour(sides[-1]["all active"]),
    }


def _by_behaviour(result: fp.Backtest) -> str:
    week, rows = result[result.horizon_s == 7 * DAY_S], []
    worst = week.distance_km("forecast") > week.percentile_km("forecast", 90)
    for behaviour in ("coasting", "station-keeping", "manoeuvring"):
        own = week.behaviour == behaviour
        km = (percentiles_km(week[own], kind, 7) for kind in ("sgp4", "forecast"))
        distances = ("{:,.1f} / {:,.0f} km".format(*pair) for pair in km)
        held = share_held(week[own], "forecast", 7)
        shares = (f"{share:.0%}" for share in (own.mean(), own[worst].mean(), held))
        rows.append([behaviour, *distances, *shares])
    header = ["behaviour", "SGP4", "forecast", "of all", "of the worst tenth", "held"]
    return pages.table(header, rows)


def probabilities(folder: Path, weather: fp.SpaceWeather) -> dict[str, str | Figure]:
    history, columns = fp.load(folder / "histories" / ACTIVE, keep_all=True), {}
    for label, days in KNOWN.items():
        result = fp.backtest_probabilities(
            history,
            PROBABILITY_CUTOFFS,
            threshold_km=100,
            forecast=True,
            weather=weather,
            history_days=days,
        )
        for kind, heading in (("sgp4", "SGP4"), ("forecast", f"forecast, from {label}")):
            bins = result.bins(kind)
            pairs = zip(bins["expected"], bins["observed"], strict=True)
            missed = (result.kind == kind) & result.observed & ~result.listed & ~result.co_moving
            columns[heading] = [*(f"{e:,.0f} / {o:,}" for e, o in pairs), f"– / {missed.sum()}"]
    rows = zip([*BINS, "not listed"], *columns.values(), strict=True)
    figure = Figure(figsize=(8.6, 4.4), layout="constrained")
    fp.plot.probabilities(result, ax=figure.subplots())
    return {
        "probabilities": pages.table(["`pc`", *columns], rows),
        "validation-probabilities.png": figure,
    }


def sentinel(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    orbit = read_sp3(folder / "orbits" / "sentinel3a.sp3")
    history = fp.load(folder / "histories" / "sentinel3a_2018-12.tle", keep_all=True)
    start = orbit.times[0]
    newest, days = history.as_of(start), (orbit.times - start) / np.timedelta64(1, "D")
    catalogs = {
        "SGP4": newest,
        "forecast, from one set": fp.forecast(newest, weather, start=start),
        "forecast, from its history": fp.forecast(history, weather, start=start),
    }
    rows = []
    for label, catalog in catalogs.items():
        options = {"start": start, "method": "auto"}
        with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
            fixed = fp.propagate(catalog, orbit.times, frame="itrf", **options)
            out = fp.propagate(catalog, orbit.times, covariance=True, **options)
        assert out.covariance is not None
        variances = np.einsum("nii->ni", inertial_to_rtn(out.covariance[0], out.states[0]))
        states = np.hstack([fixed.position_km[0], fixed.velocity_km_s[0]])
        states[:, 3:] += np.cross([0, 0, 2 * np.pi / 86164.1], states[:, :3])
        error_km, cells = in_rtn(states[:, :3] - orbit.position_km, states), [label]
        for day in HORIZONS_DAYS:
            rms_m = 1000 * np.sqrt(np.mean(error_km[np.ceil(days) == day] ** 2, axis=0))
            cells.append("{:,.0f}, {:,.0f}, {:,.0f} m".format(*rms_m))
        held = abs(error_km) < 1.645 * np.sqrt(variances[:, :3])
        rows.append([*cells, "{:.0%}, {:.0%}, {:.0%}".format(*held[days <= 7].mean(axis=0))])
    header = ["", *(f"day {day}" for day in HORIZONS_DAYS), "held, over the week"]
    return {"sentinel": pages.table(header, rows)}
