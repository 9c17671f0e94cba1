"""End states after 14 days on one thread, against heyoka."""

from functools import partial

import numpy as np

import fastprop as fp

from .race import SPAN_S, Bench, Lap, Row, duration, fastest, metres, seconds_at, spread, states_of
from .with_heyoka import BATCH_SIZES, SMOOTH_AIR, TIGHTEST, Taylor

_OBJECTS = 4096
_USUAL_TOL = 1e-12
_TOLS = (1e-11, _USUAL_TOL, 1e-13, 1e-14, 1e-15)  # their errors lie on both sides of ours


def j2(bench: Bench) -> list[Row]:
    orbits = bench.orbits(_OBJECTS)
    row, ours, theirs, exact = _compare(bench, orbits, "j2", _TOLS)
    errors = metres(ours.result, exact)
    check = f"errors {spread(errors)}; heyoka {spread(metres(theirs[_USUAL_TOL].result, exact))}"

    curve = {
        tol: (lap.seconds, np.median(metres(lap.result, exact))) for tol, lap in theirs.items()
    }
    seconds = seconds_at(np.median(errors), curve.values())
    points = (
        f"tol {tol:g}: {duration(s / len(orbits))}, {error:.2g} m"
        for tol, (s, error) in curve.items()
    )
    is_known = np.isfinite(seconds)
    at_our_error = Row(
        "the same, at like median error",
        row.fastprop,
        f"heyoka, interpolated: {duration(seconds / len(orbits))}"
        if is_known
        else "unknown: heyoka's errors all lie on one side of ours",
        seconds / ours.seconds,
        f"heyoka's times and median errors at {'; '.join(points)}",
    )
    return [row._replace(check=check), at_our_error]


def drag(bench: Bench) -> list[Row]:
    orbits = bench.orbits(_OBJECTS)
    # heyoka is given no event at which to stop, so objects that come down in either air stay out.
    for forces in ("j2+drag", fp.Forces(density=SMOOTH_AIR)):
        orbits = orbits[fp.propagate(orbits, [SPAN_S], forces=forces).status == fp.Status.OK]
    row, ours, theirs, exact = _compare(bench, orbits, "j2+drag", (_USUAL_TOL,))

    fine = fp.GaussJackson(8 * fp.GaussJackson().steps_per_orbit)
    converged = _end_states(orbits, method=fine)
    check = (
        f"errors {spread(metres(ours.result, converged))}; heyoka, in one smooth exponential, "
        f"{spread(metres(theirs[_USUAL_TOL].result, exact))}"
    )
    return [row._replace(check=check)]


def _end_states(orbits: fp.Catalog, **options: object) -> np.ndarray:
    return fp.propagate(orbits, [SPAN_S], **options).states[:, 0]


def _compare(
    bench: Bench, orbits: fp.Catalog, forces: str, tols: tuple[float, ...]
) -> tuple[Row, Lap, dict[float, Lap], np.ndarray]:
    """The row at the usual tolerance, our lap, heyoka's at each tolerance, and its exact states."""
    states, with_drag = states_of(orbits), forces != "j2"

    def heyoka(rows: slice, batch: int, **options: float) -> partial[np.ndarray]:
        taylor = Taylor(orbits[rows], states[rows], batch, with_drag, **options)
        return partial(taylor.end_states, SPAN_S)

    trials = {size: heyoka(slice(512), size, tol=_USUAL_TOL) for size in BATCH_SIZES}
    batch = fastest(bench.race(trials))
    ours, *laps = bench.race(
        {
            "fastprop": partial(_end_states, orbits, forces=forces, threads=1),
            **{tol: heyoka(slice(None), batch, tol=tol) for tol in tols},
        }
    ).values()
    theirs = dict(zip(tols, laps, strict=True))
    usual_s = theirs[_USUAL_TOL].seconds
    row = Row(
        f"{len(orbits):,} objects, 14 days, end states, one thread",
        f"{duration(ours.seconds / len(orbits))} an object",
        f"heyoka, batch of {batch}, tol {_USUAL_TOL:g}: {duration(usual_s / len(orbits))}",
        usual_s / ours.seconds,
    )
    return row, ours, theirs, heyoka(slice(None), batch, tol=TIGHTEST)()
