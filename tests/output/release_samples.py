"""Writes one file of each format, and a pickle of each public class, for tests/stored.

Run it with the release on the path, in an empty folder. `facts.json.gz` gets the public attributes
of what was stored, as that release gave them.
"""

import enum
import gzip
import json
import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

import fastprop as fp

START, TIMES = "2024-11-01", [0, 300, 600]
RADIUS, RATE = 7000.0, np.sqrt(398600.4418 / 7000.0**3)
COVARIANCE = np.diag([0.05, 0.4, 0.03, 4e-4, 5e-5, 3e-5]) ** 2
# How each catalog is flown, which shows what its attributes do not.
FLIGHTS = {
    "catalog": {},
    "catalog_fitted": {},
    "catalog_burns": {},
    "catalog_ephemeris": {},
    "catalog_history": {"history": "nearest"},
    "catalog_covariance": {"covariance": True},
}


def circle(time_s):
    cos, sin = np.cos(RATE * time_s), np.sin(RATE * time_s)
    return RADIUS * np.array([cos, sin, 0, -RATE * sin, RATE * cos, 0])


def flown(catalog, options):
    return fp.propagate(catalog, TIMES, start=START, method="auto", frame="gcrf", **options)


def facts(thing):
    """Whatever can be read of a thing without calling it, in the types of JSON."""
    if isinstance(thing, np.ndarray | np.generic):
        return thing.astype(str).tolist() if thing.dtype.kind in "MmO" else thing.tolist()
    if isinstance(thing, enum.Enum):
        return thing.value
    if isinstance(thing, Exception):
        return str(thing)
    if isinstance(thing, dict):
        return {str(key): facts(value) for key, value in thing.items()}
    if type(thing).__module__.startswith("fastprop"):
        values = {name: getattr(thing, name) for name in dir(thing) if name[0] != "_"}
        return {name: facts(value) for name, value in values.items() if not callable(value)}
    if isinstance(thing, list | tuple):
        return list(map(facts, thing))
    return thing if isinstance(thing, str | int | float | None) else str(thing)


def history_text():
    """Daily sets of orbits without drag, each a little off along its track."""
    rng, lines = np.random.default_rng(0), []
    for number in range(1, 41):
        true, angles = Satrec(), rng.uniform(0, 6, 3)
        true.sgp4init(WGS72, "i", number, 27318, 0, 0, 0, 1e-3, angles[0], 1.2, angles[1], 0.06, 1)
        for day in range(20):
            true.sgp4_tsince(day * 1440)
            one, anomaly = Satrec(), true.mm + 1e-4 * rng.normal()
            perigee, anomaly, node = np.mod([true.om, anomaly, true.Om], 2 * np.pi)
            elements = 1e-3, perigee, 1.2, anomaly, 0.06, node
            one.sgp4init(WGS72, "i", number, 27318 + day, 0, 0, 0, *elements)
            lines += export_tle(one)
    return "\n".join(lines) + "\n"


def catalogs():
    ring = fp.Catalog.from_states(circle(0), START, "gcrf", ids=[1], names="RING")
    ring = ring.with_properties(radius_m=6)
    fp.propagate(ring, np.arange(0, 661, 60), method="kepler").save("ring.oem")
    burns = [
        fp.Manoeuvre(1, f"{START}T00:02:00", [0, 1, 0]),
        fp.Manoeuvre(1, f"{START}T00:06:00", [0, 0, 2], duration_s=100),
    ]
    sets = fp.load("history.tle", keep_all=True)
    return {
        "catalog": fp.example_catalog() + fp.load(history_text()[:140] + "1 00009U cut off\n"),
        "catalog_fitted": fp.fit(fp.example_catalog()[:2], 86400),
        "catalog_burns": ring.with_manoeuvres(burns),
        "catalog_ephemeris": fp.load("ring.oem"),
        "catalog_history": sets[13:18],
        "catalog_covariance": ring.with_covariance(COVARIANCE, drag_uncertainty=0.2),
    }


def results(ring):
    """RING meets two docked objects that fly against it, 0.1 km higher; LOW starts too low."""
    scale = np.repeat([7000.1 / 7000, -((7000 / 7000.1) ** 0.5)], 3)
    states = [circle(600) * scale] * 2 + [[6400, 0, 0, 0, 7.9, 0]]
    names = ["DOCKED", "DOCKED TOO", "LOW"]
    others = fp.Catalog.from_states(states, START, "gcrf", ids=[3, 4, 5], names=names)
    crowd = ring + others.with_properties(radius_m=4).with_covariance(COVARIANCE)
    hits = fp.screen(crowd, 600, method="kepler", probability=True)
    grid = fp.propagate_grid(ring, fp.LobattoGrid(600, 1, 3, 300), method="kepler")
    sets = fp.load("history.tle", keep_all=True)
    return {
        "trajectories": fp.propagate(crowd[[0, 3]], TIMES, covariance=True),
        "grid": grid,
        "track": grid[0],
        "report": fp.propagate_to("report.npz", crowd, TIMES, method="kepler"),
        "ephemeris": fp.ephemeris(ring, 600, method="kepler"),
        "conjunctions": hits,
        "conjunctions_plain": fp.screen(crowd, 600, method="kepler"),
        "close_pair": hits.staying_close[0],
        "monte_carlo": hits[:1].pc_monte_carlo(0, max_samples=10_000),
        "backtest": fp.backtest(sets[:40], ["2024-10-25"], [86400], forces="j2+drag"),
        "model": fp.fit_uncertainty(sets),
        "study": fp.accuracy_study(fp.example_catalog().select(20776), 3600, start="epoch"),
    }


def settings(made):
    Path("tiny.gfc").write_text(
        "modelname TINY\nearth_gravity_constant 3.986004415E+14\nradius 6378136.3\nmax_degree 2\n"
        "end_of_head\ngfc 0 0 1 0\ngfc 2 0 -4.84e-4 0\ngfc 2 1 0 0\ngfc 2 2 2.4e-6 -1.4e-6\n"
    )
    gravity, weather = fp.GravityField.load("tiny.gfc"), fp.SpaceWeather.constant(150, 15)
    table = fp.DensityTable([100, 500], [5e-7, 7e-13])
    return [
        *(gravity, weather, table, fp.MSIS(weather), fp.Forces(density=fp.MSIS(weather))),
        fp.Forces(gravity=gravity, order=2, density=table, sun=True),
        *(fp.GaussJackson(100), fp.RK45(1e-10), fp.RK4(10.0), made["grid"].grid),
        *(fp.Status.REENTERED, fp.Encounter.AT_END, fp.InputError("bad"), fp.InputWarning("odd")),
        made["catalog"].rejected[0],
        made["catalog"].elements,
        made["catalog_burns"].manoeuvres[1],
    ]


def write_files(made):
    for ending in ("npz", "csv", "oem", "zarr"):
        made["trajectories"].save(f"states.{ending}")
    shutil.make_archive("states.zarr", "zip", "states.zarr")
    shutil.rmtree("states.zarr")
    made["grid"].save("grid.npz")
    made["ephemeris"].save("ephemeris.npz")
    for ending in ("json", "csv"):
        made["conjunctions"].save(f"conjunctions.{ending}")
    for ending in ("cdm", "xml"):
        made["conjunctions"][:1].save(f"event.{ending}")
    made["model"].save("model.json")
    made["backtest"].save("backtest.csv")
    Path("low.csv").write_text(
        f"id,epoch,frame,x,y,z,vx,vy,vz\n23,{START}T00:00:00,gcrf,6700,0,0,0,7.5,0\n"
    )
    command = [sys.executable, "-m", "fastprop", "propagate", "--step", "1d", "-o", "report.npz"]
    for options in (
        "low.csv --duration 1h --reentries reentries.csv",
        "--id 20776 --duration 1d --fit --fit-residuals residuals.csv",
    ):
        subprocess.run([*command, "--quiet", *options.split()], check=True)


def main():
    warnings.simplefilter("ignore", fp.InputWarning)
    Path("history.tle").write_text(history_text())
    made = catalogs()
    made |= results(made["catalog_covariance"])
    made["settings"] = settings(made)
    write_files(made)
    for name, thing in made.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
    flights = {name: facts(flown(made[name], options)) for name, options in FLIGHTS.items()}
    text = json.dumps({"things": facts(made), "flights": flights})
    Path("facts.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    for name in ("history.tle", "ring.oem", "tiny.gfc", "low.csv", "report.npz"):
        Path(name).unlink()


if __name__ == "__main__":
    main()
