"""Mean elements against Gauss-Jackson, and lifetimes against the re-entries that came."""

import csv
import gzip
import itertools
import warnings
from pathlib import Path

import numpy as np

import fastprop as fp
from fastprop._base.constants import EARTH_RADIUS_KM

from . import pages

YEAR_S = 365.25 * 86400
START, END = np.datetime64("2017-03-15", "ns"), np.datetime64("2025-03-16", "ns")
_INCLINATIONS_DEG = (0.0, 28.5, 51.6, 63.43, 97.6, 116.57)


def round_orbits(count: int, seed: int = 0) -> fp.Catalog:
    """From 350 to 600 km, each with a B for which it may last some years."""
    rng = np.random.default_rng(seed)
    km = rng.uniform(350, 600, count)
    ballistic = 0.0025 * np.exp((km - 350) / 52 + rng.uniform(-1.2, 0.3, count))
    inclinations = np.resize(_INCLINATIONS_DEG, count)
    return _catalog(km, km + rng.uniform(0, 40, count), inclinations, ballistic, rng)


def _transfer_orbits(count: int) -> fp.Catalog:
    rng = np.random.default_rng(0)
    perigees, inclinations = rng.uniform(170, 260, count), np.resize((6.0, 27.0), count)
    return _catalog(perigees, 35786.0, inclinations, rng.uniform(0.015, 0.06, count), rng)


def _catalog(
    low_km: np.ndarray,
    high_km: np.ndarray | float,
    degrees: np.ndarray,
    ballistic: np.ndarray,
    rng: np.random.Generator,
) -> fp.Catalog:
    a, (node, perigee) = (
        EARTH_RADIUS_KM + (low_km + high_km) / 2,
        rng.uniform(0, 360, (2, len(degrees))),
    )
    return fp.Catalog.from_elements(
        a,
        (high_km - low_km) / (2 * a),
        degrees,
        node,
        perigee,
        mean_anomaly_deg=rng.uniform(0, 360, len(degrees)),
        epoch="2013-06-01",
        ballistic_m2_kg=ballistic,
        srp_m2_kg=0.6 * ballistic,
    )


def differences(catalog: fp.Catalog, forces: fp.Forces, years: tuple[float, float]) -> np.ndarray:
    """Of the lifetimes by mean elements, as shares of those by Gauss-Jackson within the years."""
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
        true = fp.propagate(catalog, [years[1] * YEAR_S], forces=forces).end_s
        mean = fp.propagate(catalog, [50 * YEAR_S], forces=forces, method="mean-elements").end_s
    return (np.nan_to_num(mean, nan=np.inf) / true - 1)[true >= years[0] * YEAR_S]


def mean_elements(_: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    airs = {"`MSIS`": fp.MSIS(weather), "standard table": fp.DensityTable.standard()}
    orbits = {"350 to 600 km": round_orbits(96, seed=1), "transfer": _transfer_orbits(32)}
    rows = []
    for (kind, catalog), (label, air) in itertools.product(orbits.items(), airs.items()):
        found = differences(catalog, fp.Forces.named("full", degree=4, density=air), (1, 10))
        sizes = (f"{size:.1%}" for size in np.percentile(abs(found), [50, 90, 100], method="lower"))
        rows.append([kind, label, str(len(found)), f"{np.median(found):+.1%}", *sizes])
    header = ["orbits", "air", "objects", "bias", "median", "90th percentile", "worst"]
    return {"mean elements": pages.table(header, rows)}


def fates(folder: Path) -> tuple[fp.Catalog, np.ndarray]:
    """The debris and rocket bodies of March 2017, and the seconds until each fell, or NaN."""
    with gzip.open(folder / "lifetime" / "fates.csv.gz", "rt") as file:
        dates = {
            int(row["NORAD_CAT_ID"]): row["DECAY_DATE"] or "NaT"
            for row in csv.DictReader(file)
            if row["OBJECT_TYPE"] in ("DEBRIS", "ROCKET BODY")
        }
    catalog = fp.load(folder / "lifetime" / "catalog_2017-03.3le.gz").as_of(START)
    catalog = catalog[np.isin(catalog.ids, list(dates))]
    noon = np.array([dates[id] for id in catalog.ids.tolist()], "M8[ns]") + np.timedelta64(12, "h")
    return catalog, (noon - START) / np.timedelta64(1, "s")


def errors(life: fp.Lifetimes, true_s: np.ndarray) -> np.ndarray:
    """For those that fell a year or more later, as shares of the time left. Staying up misses."""
    return (np.nan_to_num(life.lifetime_s, nan=np.inf) / true_s - 1)[true_s >= YEAR_S]


def lifetimes(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    (catalog, true_s), span_s = fates(folder), (END - START) / np.timedelta64(1, "s")
    outlook = weather.known_at(START).with_outlook(folder / "lifetime" / "mar2017f10.txt")
    columns = {}
    for label, sun in {"as it came": weather, "NASA's outlook of March 2017": outlook}.items():
        with warnings.catch_warnings(action="ignore", category=fp.InputWarning):
            life = fp.lifetime(catalog, sun, "16y", start=START)
        found, fell, falls = errors(life, true_s), np.isfinite(true_s), life.lifetime_s <= span_s
        within = ((life.early_s <= true_s) & ~(life.late_s < true_s))[true_s >= YEAR_S]
        columns[label] = [
            f"{len(found):,}",
            "{:.1%} / {:.0%}".format(*np.percentile(abs(found), [50, 75], method="lower")),
            f"{np.median(found):+.1%}",
            f"{within.mean():.0%}",
            f"{np.count_nonzero(falls & fell):,}",
            f"{np.count_nonzero(falls & ~fell):,}",
            f"{np.count_nonzero(~falls & fell):,}",
        ]
    labels = (
        "objects that fell a year or more later",
        "their error, median / 75th percentile",
        "their bias; + is late",
        "those between the early and the late date",
        "predicted to fall by 2025-03-16, and fell",
        "predicted to fall, and did not",
        "not predicted to fall, and fell",
    )
    return {
        "lifetimes": pages.table(
            ["the weather", *columns], zip(labels, *columns.values(), strict=True)
        )
    }
