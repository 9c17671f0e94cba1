"""Jobs that use only what every release has, timed by whichever fastprop is on the path.

Run as a script with a catalog, a start and a number of threads. It takes a job's name on each line
of its input, and answers with a line of JSON: the seconds, a result, and its peak memory in MB.
"""

import json
import resource
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import fastprop as fp

DAY_S = 86400.0
WARM_CALLS = 300
FULL_STRIDE = 4


def _peak_mb() -> float:
    if sys.platform == "linux":  # where ru_maxrss starts from the peak of the parent process
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main(path: str, start: str, threads: str) -> None:
    warnings.simplefilter("ignore")
    catalog = fp.load(path) if path else fp.synthetic_catalog()
    run = {"start": start, "threads": int(threads)}
    one = fp.example_catalog()[:1]
    # Those nearest to 550 km, as a constellation's are.
    shell = catalog.ids[np.argsort(abs(catalog.perigee_km - 550) + abs(catalog.apogee_km - 550))]
    station = catalog.ids[np.argmin(abs(catalog.ids - 25544))]

    def screen(days: float, km: float, primaries: object = None) -> list[list[float]]:
        hits = fp.screen(catalog, days * DAY_S, km, primaries=primaries, **run)
        return [hits.id1.tolist(), hits.id2.tolist(), hits.tca_s.tolist(), hits.miss_km.tolist()]

    def full() -> list[list[float]]:
        out = fp.propagate(catalog[::FULL_STRIDE], [14 * DAY_S], forces="full", **run)
        return out.states[:, 0].tolist()

    jobs = {
        "station": partial(screen, 7, 10, [station]),
        "hundred": partial(screen, 1, 10, shell[:7000:70]),
        "constellation": partial(screen, 1, 5, shell[:7000]),
        "fortnight": lambda: len(fp.screen(catalog, 14 * DAY_S, 5, **run)),
        "full": full,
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
