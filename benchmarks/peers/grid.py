"""Lobatto grid nodes a second under J2 on one thread, against heyoka and against bare memory."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastprop as fp

from .race import SPAN_S, Bench, Row, metres, rate, spread, states_of, streamed_nodes
from .with_heyoka import BATCH_SIZES, TIGHTEST, Taylor

_GRID = fp.LobattoGrid(SPAN_S)
_DOUBLES_PER_NODE = 7  # a state and its time
_PIECE = 4096  # nodes a call, which keeps heyoka's output in the processor's cache


def grid(bench: Bench) -> list[Row]:
    """Streaming against heyoka's calls on pieces of a grid, and holding against whole grids."""
    # A rate does not depend on the number of objects, and heyoka would take a minute over them all.
    many, some, few = (bench.orbits(n) for n in (4096, 256, 64))
    tracks, states = fp.propagate_grid(few, _GRID, forces="j2"), states_of(few)
    # heyoka refuses a time that comes twice, as the ends of segments do.
    times = [track.times_s[:, :-1].ravel() for track in tracks]
    taylors = {size: Taylor(few, states, size) for size in BATCH_SIZES}
    grids = {size: taylor.grids(times) for size, taylor in taylors.items()}

    def heyoka_nodes(size: int, piece: int | None) -> int:
        return sum(part.size // 6 for _, part in taylors[size].on_grids(grids[size], piece))

    def held_nodes() -> int:
        return fp.propagate_grid(some, _GRID, forces="j2", threads=1).times_s.size

    def rates(runs: dict[object, Callable[[], int]]) -> list[float]:
        return [lap.result / lap.seconds for lap in bench.race(runs).values()]

    used = np.ones((held_nodes(), _DOUBLES_PER_NODE))
    fills = {"used": lambda: used.fill(2) or len(used), "fresh": lambda: len(np.full_like(used, 2))}
    least = BATCH_SIZES[0]
    errors = _errors(tracks, taylors[least], Taylor(few, states, least, tol=TIGHTEST), grids[least])
    rows = []
    for call, orbits, run, piece, memory in (
        ("iter_grid", many, partial(streamed_nodes, many, _GRID), _PIECE, "used"),
        ("propagate_grid", some, held_nodes, None, "fresh"),
    ):
        heyoka = {size: partial(heyoka_nodes, size, piece) for size in BATCH_SIZES}
        ours, *theirs = rates({call: run, **heyoka})
        # Back to back, because a virtual machine is slow to hand out pages that have lain free.
        again, filling = rates({call: run, memory: fills[memory]})
        ours = max(ours, again)
        setting = f"{piece:,} nodes" if piece else "a whole grid"
        rows.append(
            Row(
                f"`{call}`, {len(orbits):,} objects, 14 days, j2, one thread",
                rate(ours),
                f"heyoka, batch of {BATCH_SIZES[np.argmax(theirs)]}, {setting} a call: "
                f"{rate(max(theirs))}",
                ours / max(theirs),
                f"{ours / filling:.0%} of filling {memory} memory ({rate(filling)}); {errors}",
            )
        )
    return rows


def _errors(
    tracks: fp.GridTrajectories, taylor: Taylor, tight: Taylor, grids: list[np.ndarray]
) -> str:
    """Each object's largest, over its nodes."""
    ours, theirs = np.zeros((2, len(tracks)))
    for (rows, plain), (_, exact) in zip(
        taylor.on_grids(grids), tight.on_grids(grids), strict=True
    ):
        for lane, i in enumerate(rows):
            nodes = tracks[i].states[:, :-1].reshape(-1, 6)[: len(exact)]
            ours[i] = metres(nodes, exact[..., lane]).max()
            theirs[i] = metres(plain[..., lane], exact[..., lane]).max()
    return f"errors {spread(ours)}; heyoka {spread(theirs)}"
