"""Lobatto grid nodes a second under J2 on one thread, against heyoka and against bare memory."""

from functools import partial

import numpy as np

import fastprop as fp

from .race import SPAN_S, Bench, Row, fastest, metres, rate, spread, states_of

_GRID = fp.LobattoGrid(SPAN_S)
_DOUBLES_A_NODE = 7  # a state and its time


def streamed_nodes(orbits: fp.Catalog, grid: fp.LobattoGrid) -> int:
    return sum(block.times_s.size for block in fp.iter_grid(orbits, grid, forces="j2", threads=1))


def grid(bench: Bench) -> list[Row]:
    from .with_heyoka import BATCH_SIZES, TIGHTEST, Taylor  # `scaling` needs this module alone

    def held_nodes(orbits: fp.Catalog) -> int:
        return fp.propagate_grid(orbits, _GRID, forces="j2", threads=1).times_s.size

    def heyoka_nodes(taylor: Taylor, grids: list[np.ndarray]) -> int:
        return sum(states.size // 6 for _, states in taylor.on_grids(grids))

    # A rate does not depend on the number of objects, and heyoka would take a minute over them all.
    many, some, few = (bench.orbits(n) for n in (4096, 256, 64))
    tracks, states = fp.propagate_grid(few, _GRID, forces="j2"), states_of(few)
    # heyoka refuses a time that comes twice, as the ends of segments do.
    times = [track.times_s[:, :-1].ravel() for track in tracks]
    taylors = {size: Taylor(few, states, size) for size in BATCH_SIZES}
    runs = {size: partial(heyoka_nodes, t, t.grids(times)) for size, t in taylors.items()}
    trial = bench.race(runs)
    batch = fastest(
        {size: lap._replace(seconds=lap.seconds / lap.result) for size, lap in trial.items()}
    )

    used = np.ones((held_nodes(some), _DOUBLES_A_NODE))
    laps = bench.race(
        {
            "iter_grid": partial(streamed_nodes, many, _GRID),
            "propagate_grid": partial(held_nodes, some),
            "heyoka": runs[batch],
            "used": lambda: used.fill(2.0) or len(used),
            "fresh": lambda: len(np.full_like(used, 2.0)),
        }
    )
    rates = {name: lap.result / lap.seconds for name, lap in laps.items()}

    grids, tight = taylors[batch].grids(times), Taylor(few, states, batch, tol=TIGHTEST)
    ours, theirs = np.zeros((2, len(few)))
    for (rows, plain), (_, exact) in zip(
        taylors[batch].on_grids(grids), tight.on_grids(grids), strict=True
    ):
        for lane, i in enumerate(rows):
            nodes = tracks[i].states[:, :-1].reshape(-1, 6)[: len(exact)]
            ours[i], theirs[i] = (
                metres(s, exact[..., lane]).max() for s in (nodes, plain[..., lane])
            )

    return [
        Row(
            f"`{call}`, {len(orbits):,} objects, 14 days, j2, one thread",
            rate(rates[call]),
            f"heyoka, batch of {batch}: {rate(rates['heyoka'])}",
            rates[call] / rates["heyoka"],
            f"{rates[call] / rates[memory]:.0%} of the rate of filling {memory} memory "
            f"({rate(rates[memory])}); errors {spread(ours)}; heyoka {spread(theirs)}",
        )
        for call, orbits, memory in (("iter_grid", many, "used"), ("propagate_grid", some, "fresh"))
    ]
