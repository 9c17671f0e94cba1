"""The air as mean elements read it: NRLMSIS by activity and season, and tables as one curve.

NRLMSIS is sampled once, at a few values of each index and on seven days of the year, and the result
is kept on disk. Any day's air is interpolated from that, so decades cost no call of the model.
"""

import contextlib
import functools
import io
import itertools
import threading
import zipfile
from collections.abc import Callable

import numpy as np

from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError, import_extra
from fastprop._base.folders import cache_folder
from fastprop._io.write.atomic import new_file
from fastprop.kernels.mean_elements import air

VERSION = 1
YEAR_DAYS = 365.2425
# The mean flux, the day's over that, and the root of Ap. Values beyond these count as the last.
_MEAN_FLUXES = np.array([50.0, 75.0, 120.0, 185.0, 255.0, 320.0])
_FLUX_RATIOS = np.array([0.7, 1.0, 1.45])
_AP_ROOTS = np.array([0.0, 2.5, 5.5, 10.0, 14.0])
_SEASONS = 7

_VARIABLE = np.cos(np.pi * (np.arange(28) + 0.5) / 28)[::-1]  # of the sampled heights
_SINES, _WEIGHTS = np.polynomial.legendre.leggauss(air.DEGREE + 1)  # of the latitudes
_FROM_NOON = np.linspace(0, 2 * np.pi, 2 * air.ORDER + 2, endpoint=False)
_lock = threading.Lock()  # so that threads wait for the table, and do not all compute it


def profile_row(log_density: Callable[[Floats], Floats]) -> Floats:
    """For air that depends on the height alone. The curve rounds off its kinks."""
    variable = np.cos(np.pi * (np.arange(400) + 0.5) / 400)
    values = log_density(air.heights_km(variable))
    row = np.zeros(air.COLUMNS)
    row[: air.MEAN_POWERS] = _to_powers(variable, air.MEAN_POWERS) @ values
    return row


def msis_rows(version: str, days: Ints, flux: Floats, mean_flux: Floats, ap: Floats) -> Floats:
    """A row for each of these days from 1970."""
    phases = 2 * np.pi * (days[:, None] / YEAR_DAYS - np.arange(_SEASONS) / _SEASONS)
    seasons = (1 + 2 * sum(np.cos(k * phases) for k in range(1, _SEASONS // 2 + 1))) / _SEASONS
    weights = np.einsum(
        "ni,nj,nk,nl->nijkl",
        _lagrange(_MEAN_FLUXES, mean_flux),
        _lagrange(_FLUX_RATIOS, flux / mean_flux),
        _lagrange(_AP_ROOTS, np.sqrt(ap)),
        seasons,
    )
    with _lock:
        table = _table(version)
    return np.einsum("nk,kc->nc", weights.reshape(len(days), -1), table)


def _lagrange(nodes: Floats, values: Floats) -> Floats:
    """(values, nodes): the weights of the polynomial through the nodes."""
    scaled = values.clip(nodes[0], nodes[-1]) / nodes[-1]
    inverse = np.linalg.inv(np.vander(nodes / nodes[-1]))
    return np.einsum("nk,kj->nj", np.vander(scaled, len(nodes)), inverse)


@functools.cache
def _table(version: str) -> Floats:
    """From the cache if it is there and whole. Without a cache it is computed in each process."""
    pymsis = import_extra("pymsis", "msis", "An atmosphere from NRLMSIS")
    path = cache_folder() / "air" / f"nrlmsis-{version}-pymsis-{pymsis.__version__}-v{VERSION}.npz"
    cases = list(itertools.product(_MEAN_FLUXES, _FLUX_RATIOS, _AP_ROOTS, range(_SEASONS)))
    damage = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with contextlib.suppress(*damage), path.open("rb") as file, np.load(file) as stored:
        if stored["format_version"] == VERSION and stored["rows"].shape == (
            len(cases),
            air.COLUMNS,
        ):
            return np.asarray(stored["rows"])
    rows = np.array([_row(version, *case) for case in cases])
    np.savez(content := io.BytesIO(), format_version=VERSION, rows=rows)
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with new_file(path, content.tell()) as draft:
            draft.write(content.getvalue())
    return rows


def _row(version: str, mean_flux: float, ratio: float, ap_root: float, season: int) -> Floats:
    import pymsis

    day = np.datetime64("2002-01-01T00") + np.timedelta64(round(season * YEAR_DAYS / _SEASONS), "D")
    logs = []
    for hour in (0, 12):  # what depends on the longitude cancels
        grid = pymsis.calculate(
            day + np.timedelta64(hour, "h"),
            (np.degrees(_FROM_NOON) + 180 - 15 * hour) % 360,
            np.degrees(np.arcsin(_SINES)),
            air.heights_km(_VARIABLE),
            f107s=[ratio * mean_flux],
            f107as=[mean_flux],
            aps=[[ap_root**2] * 7],
            version=version,
            geomagnetic_activity=-1,
        )
        density = grid[0, ..., pymsis.Variable.MASS_DENSITY].reshape(-1, len(_VARIABLE))
        logs.append(np.log(density.astype(float)))
    log_density = np.mean(logs, axis=0)
    mean = np.average(log_density, axis=0, weights=np.tile(_WEIGHTS, len(_FROM_NOON)))
    series = to_series(air.DEGREE, air.ORDER) @ (log_density - mean)
    series = series @ _to_powers(_VARIABLE, air.TERM_POWERS).T
    return np.r_[_to_powers(_VARIABLE, air.MEAN_POWERS) @ mean, series.ravel()]


def _to_powers(variable: Floats, count: int) -> Floats:
    return np.asarray(np.linalg.pinv(np.vander(variable, count)), np.float64)


@functools.cache
def to_series(degree: int, order: int) -> Floats:
    """The least-squares matrix to a kernel's series of the direction.

    It takes values at 2 (order + 1) even right ascensions, each at degree + 1 of Gauss's latitudes.
    """
    sines, weights = np.polynomial.legendre.leggauss(degree + 1)
    ascensions = np.linspace(0, 2 * np.pi, 2 * order + 2, endpoint=False)
    z = np.tile(sines, len(ascensions))
    equatorial = np.sqrt(1 - z * z) * np.exp(1j * np.repeat(ascensions, len(sines)))
    functions = []
    for m in range(order, -1, -1):
        for k in range(degree - m, -1, -1):
            term = equatorial**m * z**k
            functions += [term.real, term.imag] if m else [term.real]
    root_weights = np.sqrt(np.tile(weights, len(ascensions)))
    return np.linalg.pinv(np.transpose(functions) * root_weights[:, None]) * root_weights
