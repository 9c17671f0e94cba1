"""The catalogs that need no file."""

from typing import Any

import numpy as np

from fastprop._base import checks, time
from fastprop._base.constants import EARTH_RADIUS_KM, MU_KM3_S2
from fastprop._catalog.catalog import Catalog, catalog_of
from fastprop._catalog.columns import Columns, elements_from_published

_EPOCH = "2024-11-01T00:00:00Z"

# name, id, m², kg; then rev/day, e, inclination, node, argument of perigee, mean anomaly, B*.
_STUDY_SATELLITES: tuple[tuple[Any, ...], ...] = (
    ("STARLINK-1341", 45534, 3.9, 260, (15.06, 0.0002, 53.05, 20, 90, 0, 3.5e-4)),
    ("IRIDIUM 33 DEB", 33773, 0.7, 77, (14.42, 0.0014, 86.4, 90, 90, 70, 1.7e-3)),
    ("QIANFAN-4", 60382, 4, 260, (14.12, 0.001, 89.0, 160, 90, 140, 5e-4)),
    ("SKYNET 4C", 20776, 10, 1250, (1.0028, 0.0003, 13.5, 355, 220, 210, 0)),
    ("ASBM-2", 60423, 12, 2000, (1.504, 0.533, 62.4, 60, 268, 280, 0)),
)

# name, share; the ranges of perigee altitude and of apogee above perigee, in km; inclinations.
_POPULATIONS = (
    ("CONSTELLATION", 0.25, (440, 575), (1, 4), (43, 53, 53.2, 53.2, 70, 97.6)),
    ("HIGH CONSTELLATION", 0.025, (1170, 1220), (1, 4), (87.9,)),
    ("VERY LOW", 0.025, (250, 420), (1, 30), (41.5, 51.6, 53.2, 97.2)),
    ("LOW", 0.33, (450, 950), (2, 250), (65, 74, 82.9, 86.4, 97.6, 98.2, 98.8, 99)),
    ("UPPER LOW", 0.17, (780, 1480), (10, 900), (52, 66, 74, 82.6, 90, 99, 102)),
    ("ELLIPTIC", 0.015, (300, 1300), (1500, 9000), (28.5, 34, 63.4, 82.5)),
    ("TRANSFER", 0.05, (200, 900), (14000, 38000), (6, 7, 18, 27, 47)),
    ("MOLNIYA", 0.025, (600, 5000), (30000, 38000), (62.8, 63.4, 65)),
    ("NAVIGATION", 0.015, (19000, 23300), (20, 800), (55, 56, 64.8)),
    ("GEOSYNCHRONOUS", 0.06, (35650, 36100), (5, 300), (0.1, 0.1, 3, 8, 12, 14)),
)


def example_catalog() -> Catalog:
    """The five study satellites, from low orbit to geosynchronous, with their areas and masses.

    The orbits are nominal: mean elements at 2024-11-01 that resemble the real ones.

    Returns:
        A catalog of five element sets.

    Example:
        >>> out = fp.propagate(fp.example_catalog(), [86400])
    """
    names, ids, areas, masses, elements = zip(*_STUDY_SATELLITES, strict=True)
    columns = Columns.of(
        ids,
        time.parse_instant(_EPOCH),
        names=[f"{name} (nominal)" for name in names],
        elements=elements_from_published(elements),
    )
    return catalog_of(columns).with_properties(area_m2=areas, mass_kg=masses)


def synthetic_catalog(n: int = 30_000, seed: int = 0) -> Catalog:
    """Made-up element sets at 2024-11-01, in about the public catalog's mix of orbits.

    Args:
        n: How many.
        seed: With the same seed, a smaller catalog is the beginning of a larger one.

    Returns:
        A catalog whose ids count from 1.

    Example:
        >>> hits = fp.screen(fp.synthetic_catalog(5000, seed=1), "1d")
    """
    n = checks.whole(n, "n", 0)
    checks.require_memory(1000 * n, f"A catalog of {n:,} objects", "Ask for fewer.")
    draws = np.random.default_rng(checks.whole(seed, "seed", 0)).random((n, 11)).T
    names, shares, perigees, rises, inclinations = zip(*_POPULATIONS, strict=True)
    kind = np.searchsorted(np.cumsum(shares)[:-1] / sum(shares), draws[0])

    low, high = np.array(perigees)[kind].T
    perigee = low + (high - low) * draws[1]
    low, high = np.array(rises)[kind].T
    a = EARTH_RADIUS_KM + perigee + low * (high / low) ** draws[2] / 2
    choices = np.array([len(angles) for angles in inclinations])
    first_choice = np.cumsum(choices) - choices
    choice = first_choice[kind] + (draws[3] * choices[kind]).astype(np.int64)
    inclination = np.concatenate(inclinations)[choice] + 0.2 * (draws[4] - 0.5)
    # Fits give a negative B* to some objects, and none to those far above the air.
    bstar = 10 ** (-4 + draws[5] + draws[6]) * np.where(draws[7] < 0.08, -0.3, 1) * (perigee < 2000)

    rev_day = 86400 * np.sqrt(MU_KM3_S2 / a**3) / (2 * np.pi)
    e = 1 - (EARTH_RADIUS_KM + perigee) / a
    published = np.column_stack([rev_day, e, inclination, *(360 * draws[8:]), bstar])
    columns = Columns.of(
        np.arange(1, n + 1),
        time.parse_instant(_EPOCH),
        names=np.array([f"SYNTHETIC {name}" for name in names])[kind],
        elements=elements_from_published(published),
        is_counted=True,
    )
    return catalog_of(columns)
