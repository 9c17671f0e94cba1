"""End states after 14 days on one thread, against heyoka."""

from functools import partial

import numpy as np

import fastprop as fp

from .race import SPAN_S, Bench, Row, duration, fastest, figure, metres, spread, states_of
from .with_heyoka import BATCH_SIZES, SMOOTH_AIR, TIGHTEST, Taylor

_OBJECTS = 4096


def j2(bench: Bench) -> list[Row]:
    orbits = bench.orbits(_OBJECTS)
    row, ours, theirs, exact = _compare(bench, orbits, "j2")
    errors = metres(ours, exact)
    rows = [row._replace(check=f"errors {spread(errors)}; heyoka {spread(metres(theirs, exact))}")]

    # The loosest tolerance at which heyoka's worst error is no larger than ours.
    for tol in (1e-13, 1e-14, 1e-15, 1e-16):
        theirs = Taylor(orbits, states_of(orbits), 8, False, tol=tol).end_states(SPAN_S)
        if metres(theirs, exact).max() <= errors.max():
            break
    row = _compare(bench, orbits, "j2", tol)[0]
    check = f"heyoka {spread(metres(theirs, exact))}"
    return [*rows, row._replace(task="the same, with heyoka as accurate", check=check)]


def drag(bench: Bench) -> list[Row]:
    orbits = bench.orbits(_OBJECTS)
    # heyoka is given no event at which to stop, so objects that come down in either air stay out.
    for forces in ("j2+drag", fp.Forces(density=SMOOTH_AIR)):
        orbits = orbits[fp.propagate(orbits, [SPAN_S], forces=forces).status == fp.Status.OK]
    row, ours, theirs, exact = _compare(bench, orbits, "j2+drag")

    fine = fp.GaussJackson(8 * fp.GaussJackson().steps_per_orbit)
    converged = _end_states(orbits, method=fine)
    errors = metres(ours, converged)
    tolerance = 1 + 1e-4 * metres(converged, _end_states(orbits, forces="j2"))
    check = (
        f"errors {spread(errors)}, at worst {figure(np.nanmax(errors / tolerance))} of the drag "
        f"tolerance; heyoka, in one smooth exponential, {spread(metres(theirs, exact))}"
    )
    return [row._replace(check=check)]


def _end_states(orbits: fp.Catalog, **options: object) -> np.ndarray:
    return fp.propagate(orbits, [SPAN_S], **options).states[:, 0]


def _compare(
    bench: Bench, orbits: fp.Catalog, forces: str, tol: float = 1e-12
) -> tuple[Row, np.ndarray, np.ndarray, np.ndarray]:
    """The row, and the end states of fastprop, of heyoka, and of heyoka at its tightest."""
    states, with_drag = states_of(orbits), forces != "j2"

    def heyoka(rows: slice, batch: int, **options: float) -> partial[np.ndarray]:
        taylor = Taylor(orbits[rows], states[rows], batch, with_drag, **options)
        return partial(taylor.end_states, SPAN_S)

    batch = fastest(bench.race({size: heyoka(slice(512), size, tol=tol) for size in BATCH_SIZES}))
    ours, theirs = bench.race(
        {
            "fastprop": partial(_end_states, orbits, forces=forces, threads=1),
            "heyoka": heyoka(slice(None), batch, tol=tol),
        }
    ).values()
    row = Row(
        f"{len(orbits):,} objects, 14 days, end states, one thread",
        f"{duration(ours.seconds / len(orbits))} an object",
        f"heyoka, batch of {batch}, tol {tol:g}: {duration(theirs.seconds / len(orbits))}",
        theirs.seconds / ours.seconds,
    )
    return row, ours.result, theirs.result, heyoka(slice(None), batch, tol=TIGHTEST)()
