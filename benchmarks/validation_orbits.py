"""Distances to published orbits, whose positions are read here and not by fastprop."""

import gzip
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import fastprop as fp
from fastprop._base import time

from . import pages

DAY_S = 86400.0

_BODIES = {"drag": False, "moon": True, "sun": True}
PRECISE = fp.Forces(degree=70, srp=True, **_BODIES)
_MODELS = {
    "J2": fp.Forces.named("j2"),
    "20 × 20": fp.Forces(degree=20, drag=False),
    "20 × 20, Moon, Sun": fp.Forces(degree=20, **_BODIES),
    "70 × 70, Moon, Sun": fp.Forces(degree=70, **_BODIES),
    "70 × 70, Moon, Sun, radiation": PRECISE,
}
SATELLITES = {"Sentinel-3A": ("sentinel3a.sp3", 0.015), "LAGEOS-2": ("lageos2.sp3", 7.88e-4)}
_ISS_DAYS = (1, 3, 7, 12)  # a reboost follows
GRACE_FILES = [f"gracefo_{hour}.sp3.gz" for hour in ("20240218_22", "20240219_10", "20240219_22")]
_GRACE_ARC_S = 14 * 3600


class Orbit(NamedTuple):
    """An object at the first state of a published orbit, and that orbit's positions."""

    first: fp.Catalog
    times: np.ndarray
    position_km: np.ndarray

    def error_m(self, forces: fp.Forces, span_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Times in seconds up to `span_s`, and the distance to the orbit at each."""
        within = self.times <= self.times[0] + np.timedelta64(int(span_s), "s")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is propagated from the first state")
            flown = fp.propagate(self.first, self.times[within], forces=forces)
        apart_km = flown.position_km[0] - self.position_km[within]
        return flown.times_s, 1000 * np.linalg.norm(apart_km, axis=1)


def read_sp3(path: Path, srp_m2_kg: float | None = None) -> Orbit:
    """An SP3 file of one satellite in Earth-fixed axes, with velocities."""
    content = path.read_bytes()
    lines = (gzip.decompress(content) if path.suffix == ".gz" else content).decode().splitlines()
    scale = next(line for line in lines if line.startswith("%c"))[9:12]
    stamps = [line.split()[1:] for line in lines if line.startswith("* ")]
    iso = "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>11}"
    times = time.tai_to_utc([time.parse_instant(iso.format(*stamp), scale) for stamp in stamps])
    km, dm_s = (
        np.array([[line[i : i + 14] for i in (4, 18, 32)] for line in lines if line[0] == k], float)
        for k in "PV"
    )
    state = np.r_[km[0], dm_s[0] / 1e4]
    return Orbit(fp.Catalog.from_states(state, times[0], "itrf", srp_m2_kg=srp_m2_kg), times, km)


def read_oem(path: Path) -> Orbit:
    """An OEM of one object in EME2000 and UTC."""
    rows = [line.split() for line in path.read_text().splitlines() if line[:4].isdigit()]
    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):  # of the reboost
        first = fp.load(path)
    # The positions stay in EME2000, which is within a metre of the results' GCRF.
    times = np.array([row[0] for row in rows], "datetime64[ns]")
    return Orbit(first, times, np.array([row[1:4] for row in rows], float))


def atmospheres() -> dict[str, fp.Forces]:
    still = replace(PRECISE, drag=True)
    real = replace(still, rotating_atmosphere=True, ellipsoid=True)
    return {
        "no drag": PRECISE,
        "standard table, static, sphere (the default)": still,
        "standard table, turning, sphere": replace(still, rotating_atmosphere=True),
        "standard table, turning, ellipsoid": real,
        **{
            f"NRLMSIS at F10.7 = {flux}, Ap = 15, turning, ellipsoid": replace(
                real, density=fp.DensityTable.from_msis(flux, 15)
            )
            for flux in (120, 150, 180)
        },
    }


def precise_orbits(folder: Path, _: fp.SpaceWeather) -> dict[str, str | Figure]:
    figure, columns = Figure(figsize=(10, 3.4), layout="constrained"), []
    panels = figure.subplots(1, len(SATELLITES), sharey=True)
    for ax, (name, (file, srp_m2_kg)) in zip(panels, SATELLITES.items(), strict=True):
        orbit = read_sp3(folder / "orbits" / file, srp_m2_kg)
        curves = {label: orbit.error_m(forces, DAY_S) for label, forces in _MODELS.items()}
        for label, (times_s, error_m) in curves.items():
            ax.semilogy(times_s / 3600, np.maximum.accumulate(error_m), label=label)
        ax.set(title=name, xlabel="time (hours)", xlim=(0, 24), ylim=(0.1, 3e4))
        ax.grid(alpha=0.3)
        columns.append([f"{error_m.max():,.1f} m" for _, error_m in curves.values()])
    panels[0].set_ylabel("largest distance so far (m)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    table = pages.table(["forces", *SATELLITES], zip(_MODELS, *columns, strict=True))
    return {"precise orbits": table, "validation.png": figure}


def lageos_errors_m(folder: Path, **switches: bool) -> tuple[float, float]:
    """Of a fit to the first day: the largest distance in that day, and in the rest of the file."""
    path = folder / "orbits" / SATELLITES["LAGEOS-2"][0]
    forces, orbit = fp.Forces.named("full", drag=False, **switches), read_sp3(path)
    fitted = fp.fit(fp.load(path), DAY_S, forces=forces, threads=1)
    times_s, error_m = orbit._replace(first=fitted).error_m(forces, 30 * DAY_S)
    return error_m[times_s <= DAY_S].max(), error_m[times_s > DAY_S].max()


def lageos(folder: Path, _: fp.SpaceWeather) -> dict[str, str]:
    models = {
        "neither": {},
        "tides": {"tides": True},
        "tides and relativity": {"tides": True, "relativity": True},
    }
    rows = [
        [label, *(f"{metres:.2f} m" for metres in lageos_errors_m(folder, **switches))]
        for label, switches in models.items()
    ]
    header = ["added forces", "largest distance in that day", "in the six days after"]
    return {"lageos": pages.table(header, rows)}


def precise_in(air: fp.MSIS | fp.DensityTable) -> fp.Forces:
    return replace(PRECISE, drag=True, rotating_atmosphere=True, ellipsoid=True, density=air)


def _real_atmospheres(weather: fp.SpaceWeather, cutoff: np.datetime64) -> dict[str, fp.Forces]:
    return {
        "`MSIS`, the weather as it came": precise_in(fp.MSIS(weather)),
        "`MSIS`, the weather as known": precise_in(fp.MSIS(weather.known_at(cutoff))),
        '`MSIS` of version `"00"`, the weather as it came': precise_in(fp.MSIS(weather, "00")),
    }


def space_station(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    orbit, rows = read_oem(folder / "orbits" / "iss_2023-04.oem"), []
    for label, forces in (atmospheres() | _real_atmospheres(weather, orbit.times[0])).items():
        times_s, error_m = orbit.error_m(forces, max(_ISS_DAYS) * DAY_S)
        largest_km = (error_m[times_s <= days * DAY_S].max() / 1000 for days in _ISS_DAYS)
        rows.append([label, *(f"{km:,.1f} km" for km in largest_km)])
    header = ["atmosphere", *(f"{days} d" for days in _ISS_DAYS)]
    return {"space station": pages.table(header, rows)}


def grace_errors_m(folder: Path, forces: fp.Forces) -> tuple[fp.Catalog, np.ndarray, np.ndarray]:
    """The fit to the first file, hours from the end of its arc, and the distance at each."""
    paths = [folder / "orbits" / file for file in GRACE_FILES]
    fitted = fp.fit(fp.load(paths[0]), _GRACE_ARC_S, forces=forces, threads=1)
    orbits = [read_sp3(path) for path in paths]
    times, rows = np.unique(np.concatenate([orbit.times for orbit in orbits]), return_index=True)
    position_km = np.concatenate([orbit.position_km for orbit in orbits])[rows]
    out = fp.propagate(fitted, times, forces=forces, frame="itrf", threads=1)
    hours = ((times - times[0]) / np.timedelta64(1, "s") - _GRACE_ARC_S) / 3600
    error_m = 1000 * np.linalg.norm(out.position_km[0] - position_km, axis=1)
    return fitted, hours[hours <= 24], error_m[hours <= 24]


def grace(folder: Path, weather: fp.SpaceWeather) -> dict[str, str]:
    cutoff = read_sp3(folder / "orbits" / GRACE_FILES[0]).times[0] + np.timedelta64(
        _GRACE_ARC_S, "s"
    )
    models = _real_atmospheres(weather, cutoff)
    models["standard table"] = precise_in(fp.DensityTable.standard())
    rows = []
    for label, forces in models.items():
        fitted, hours, error_m = grace_errors_m(folder, forces)
        distances = (f"{error_m[hours <= end].max():,.0f} m" for end in (0, 12, 24))
        coefficients = (f"{value[0]:.4f}" for value in (fitted.ballistic_m2_kg, fitted.srp_m2_kg))
        rows.append([label, *coefficients, *distances])
    header = ["atmosphere", "B, m²/kg", "C_R A/m, m²/kg", "in the arc", "12 h after", "24 h after"]
    return {"grace": pages.table(header, rows)}
