"""How near the Gauss-Jackson kernel comes to the processor's peak of multiplications."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba

import fastprop as fp
from fastprop.kernels.simd.lanes import HAS_AVX512, WIDTH, Array
from fastprop.kernels.simd.memory import aligned_zeros, load3, store

from .race import SPAN_S, Bench, Row, figure

# Products, fused or not, in a step of one object: counted in the kernel's assembly for AVX-512.
_PRODUCTS_PER_STEP = {"j2": 58, "j2+drag": 125}
_PLAIN = fp.GaussJackson(84)  # which has every force at each step
_ROUNDS = 40_000_000
_PRODUCTS_PER_ROUND = (6 if HAS_AVX512 else 3) * WIDTH  # twelve registers' worth


@numba.njit(nogil=True)
def _spin(rows: Array, factor: float, rounds: int) -> None:
    one, other = load3(rows, 0), load3(rows, 3)
    for _ in range(rounds):
        one = one * factor + factor
        if HAS_AVX512:
            other = other * factor + factor
    store(rows, 0, one + other)


def multiply_adds(threads: int) -> None:
    """A fixed number of independent multiply-adds in registers, shared among threads."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: _spin(aligned_zeros(6), 0.5, _ROUNDS // threads), range(threads)))


def peak(bench: Bench) -> list[Row]:
    orbits, rows = bench.orbits(4096), []
    orbits = orbits[orbits.ballistic_m2_kg > 0]  # a pack of the others would skip the drag
    for forces, products in _PRODUCTS_PER_STEP.items():
        run = partial(fp.propagate, orbits, [SPAN_S], forces=forces, method=_PLAIN, threads=1)
        ours, bare = bench.race({"fastprop": run, "bare": partial(multiply_adds, 1)}).values()
        reached = products * ours.result.force_calls.sum() / ours.seconds
        limit = _PRODUCTS_PER_ROUND * _ROUNDS / bare.seconds
        rows.append(
            Row(
                f"products a second in the whole call, {forces}, one thread",
                f"{figure(reached / 1e9, 3)} billion",
                f"a bare loop of multiply-adds: {figure(limit / 1e9, 3)} billion",
                float("nan"),
                f"{reached / limit:.0%} of the peak",
            )
        )
    return rows
