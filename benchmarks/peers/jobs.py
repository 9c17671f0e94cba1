"""Jobs that use only what every release has, timed by whichever fastprop is on the path.

Run as a script with a catalog, a start, a number of threads, a scale and a file of space weather.
It takes a job's name on each line of its input, and answers with a line of JSON: the seconds, a
result, and its peak memory in MB.
"""

import json
import math
import resource
import sys
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

import fastprop as fp

DAY_S = 86400.0
WARM_CALLS = 300
FULL_STRIDE, MONTHS_STRIDE = 4, 8


def _peak_mb() -> float:
    if sys.platform == "linux":  # where ru_maxrss starts from the peak of the parent process
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main(path: str, start: str, threads: str, scale: str, weather_path: str) -> None:
    warnings.simplefilter("ignore")
    catalog = fp.load(path) if path else fp.synthetic_catalog()
    run = {"start": start, "threads": int(threads)}
    one = fp.example_catalog()[:1]
    # Those nearest to 550 km, as a constellation's are.
    shell = catalog.ids[np.argsort(abs(catalog.perigee_km - 550) + abs(catalog.apogee_km - 550))]
    station = catalog.ids[np.argmin(abs(catalog.ids - 25544))]
    # Sentinel-2A, or else the object whose orbit is most like its own.
    unlike = abs(catalog.perigee_km - 790) + abs(catalog.apogee_km - 790)
    sentinel = catalog.ids[np.argmin(np.where(catalog.ids == 40697, 0, unlike))]
    drawn = np.random.default_rng(0).permutation(len(catalog))
    sample = catalog[np.sort(drawn[: math.ceil(len(catalog) * float(scale))])]
    high = sample[sample.perigee_km > 300]

    @cache
    def in_msis(degree: int) -> fp.Forces:
        steady = fp.SpaceWeather.constant(f107=150, ap=15)
        weather = fp.SpaceWeather.load(weather_path) if weather_path else steady
        return fp.Forces.named("full", degree=degree, density=fp.MSIS(weather))

    def ends(days: float, forces: fp.Forces | str, threads: int) -> list[list[float]]:
        out = fp.propagate(high, [days * DAY_S], start=start, forces=forces, threads=threads)
        return out.states[:, 0].tolist()

    def nodes() -> int:
        grid = fp.LobattoGrid(14 * DAY_S)
        blocks = fp.iter_grid(high[::4], grid, start=start, forces="j2", threads=1)
        return sum(block.times_s.size for block in blocks)

    def screen(
        days: float, km: float, primaries: object = None, among: fp.Catalog = catalog, **how: object
    ) -> list[list[float]]:
        hits = fp.screen(among, days * DAY_S, km, primaries=primaries, **run, **how)
        return [hits.id1.tolist(), hits.id2.tolist(), hits.tca_s.tolist(), hits.miss_km.tolist()]

    def full() -> list[list[float]]:
        out = fp.propagate(catalog[::FULL_STRIDE], [14 * DAY_S], forces="full", **run)
        return out.states[:, 0].tolist()

    def forecast_fortnight() -> int:
        ahead = fp.forecast(catalog, in_msis(4).density, **run)
        return len(fp.screen(ahead, 14 * DAY_S, 5, probability=True, **run))

    def months(method: str) -> int:
        """Few enough for an integrator to keep its table of the air, which is then not timed."""
        some = catalog[::MONTHS_STRIDE]
        return len(fp.propagate(some, [180 * DAY_S], forces=in_msis(4), method=method, **run).ids)

    def lifetimes(objects: fp.Catalog) -> int:
        life = fp.lifetime(objects, in_msis(4).density, "25y", **run)
        return int(np.isfinite(life.lifetime_s).sum())

    jobs = {
        "forecast_fortnight": forecast_fortnight,
        "months_mean": partial(months, "mean-elements"),
        "months_integrated": partial(months, "gauss-jackson"),
        "lifetime": partial(lifetimes, catalog[catalog.ids == sentinel]),
        "lifetimes": partial(lifetimes, catalog),
        "station": partial(screen, 7, 10, [station]),
        "hundred": partial(screen, 1, 10, shell[:7000:70]),
        "constellation": partial(screen, 1, 5, shell[:7000]),
        "fortnight": lambda: len(fp.screen(catalog, 14 * DAY_S, 5, **run)),
        "full": full,
        "ends_drag": partial(ends, 14, "j2+drag", 1),
        "ends_j2": partial(ends, 14, "j2", 1),
        "ends_msis": lambda: ends(7, in_msis(20), int(threads)),
        "ends_msis4": lambda: ends(7, in_msis(4), int(threads)),
        "all_msis": lambda: screen(
            0.5, 5, None, sample, method="gauss-jackson", forces=in_msis(20)
        ),
        "all_sgp4": partial(screen, 1, 5, None, sample),
        "sentinel": partial(screen, 7, 10, [sentinel]),
        "nodes": nodes,
        "warm": lambda: len([fp.propagate(one, [DAY_S]) for _ in range(WARM_CALLS)]),
    }
    fp.screen(catalog[:50], 600, primaries=catalog.ids[:1], **run)  # to compile
    for line in sys.stdin:
        if line.strip() == "full":
            fp.propagate(one, [60], forces="full", frame="teme")
        began = time.perf_counter()
        result = jobs[line.strip()]()
        seconds = time.perf_counter() - began
        print(json.dumps([seconds, result, _peak_mb()]))
        sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
