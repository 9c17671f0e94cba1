"""The probability of collision by sampling both orbits in equinoctial elements."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from fastprop._base import checks, time
from fastprop._base.checks import Floats, Ints
from fastprop._base.constants import MU_KM3_S2
from fastprop._base.errors import InputError, warn
from fastprop._base.pickling import public
from fastprop._catalog.covariance_checks import inertial_to_rtn
from fastprop._conjunctions.probability.assumptions import crossing_time_s
from fastprop._conjunctions.probability.plane import Encounters
from fastprop._frames.orbit_axes import orbit_axes
from fastprop._parallel.threads import Progress, WorkerPool, thread_count
from fastprop.kernels.risk.two_body import count_collisions
from fastprop.kernels.simd.lanes import WIDTH

_Z_95 = 1.959963984540054
_BATCH = 1 << 15  # samples with a random stream of their own, whichever thread takes them
_BATCHES_PER_ROUND = 256  # at most
_WINDOW_SIGMAS = 8.0
_STEP_RAD = 0.1  # of the faster orbit at its perigee
_MAX_STEPS = 100_000


@public
class MonteCarlo(NamedTuple):
    """Probabilities of collision by Monte Carlo. Each array has one entry an event.

    Attributes:
        pc: The share of the samples that collide. NaN without a covariance, or if an orbit is no
            ellipse.
        low, high: Its 95% confidence interval, by Wilson's formula.
        collisions, samples: The counts behind it.
        half_span_s: The seconds before and after the closest approach that were searched.
    """

    pc: Floats
    low: Floats
    high: Floats
    collisions: Ints
    samples: Ints
    half_span_s: Floats


class _Orbits(NamedTuple):
    """What the kernel samples from, for each event and each of its two objects."""

    elements: Floats
    roots: Floats
    axes: Floats


def monte_carlo(
    events: Encounters,
    seed: Any,
    half_span_s: Any,
    tolerance: Any,
    max_samples: Any,
    threads: Any,
    progress: Progress,
) -> MonteCarlo:
    """See `Conjunctions.pc_monte_carlo`."""
    seed = checks.whole(seed, "seed", 0)
    wanted = (_Z_95 / checks.number(tolerance, "tolerance", 1e-6, 1.0)) ** 2
    if isinstance(max_samples, float) and max_samples.is_integer():  # as 1e8 is
        max_samples = int(max_samples)
    most = checks.whole(max_samples, "max_samples", WIDTH, 10**15) // WIDTH * WIDTH
    known = events.has_covariances
    events = Encounters(*map(np.nan_to_num, events))
    with np.errstate(all="ignore"):  # for orbits that are no ellipses
        orbits = _orbits_of(events)
        motion, e = orbits.elements[..., 0], np.hypot(*orbits.elements.T[1:3]).T
        fastest = (motion * np.sqrt((1 + e) / (1 - e) ** 3)).max(axis=1)
    usable = known & np.isfinite(fastest) & np.isfinite(orbits.roots).all(axis=(1, 2, 3))
    if half_span_s is None:
        # An event stands for one revolution at most: after that the encounter repeats.
        half_spans = np.minimum(crossing_time_s(events, _WINDOW_SIGMAS), np.pi / motion.max(axis=1))
    else:
        half_spans = _given_half_spans(half_span_s, len(usable))
    steps = np.ceil(2 * half_spans * fastest / _STEP_RAD)
    if half_span_s is not None and (steps[usable] > _MAX_STEPS).any():
        raise InputError(
            f"half_span_s is {half_spans.max():g}, which takes more than the limit of "
            f"{_MAX_STEPS:,} steps a sample. Give a shorter one."
        )
    if not usable.all():
        warn(
            f"{np.count_nonzero(~usable):,} of the events, the first at position "
            f"{np.argmin(usable)}, have no covariance or an orbit that is no ellipse. Their Monte "
            "Carlo is NaN."
        )

    collisions, samples = np.zeros((2, len(usable)), np.int64)
    with WorkerPool(thread_count(threads), progress, usable.sum(), "Sampling") as pool:
        for i in np.flatnonzero(usable):
            times = np.linspace(-half_spans[i], half_spans[i], int(min(steps[i], _MAX_STEPS)) + 1)
            inputs = (*(array[i] for array in orbits), MU_KM3_S2, events.radius_km[i], times)
            collisions[i], samples[i] = _sample(inputs, seed, wanted, most, pool)
    return MonteCarlo(*_wilson(collisions, samples), collisions, samples, half_spans)


def _given_half_spans(given: Any, count: int) -> Floats:
    if not np.ndim(given):
        return np.full(count, time.duration_s(given, "half_span_s"))
    if np.shape(given) != (count,):
        raise InputError(
            f"half_span_s has the shape {np.shape(given)}; give one duration, or one for each of "
            f"the {count:,} events."
        )
    return np.array([time.duration_s(one, "half_span_s") for one in given])


def _sample(
    inputs: tuple[Any, ...], seed: int, wanted: float, most: int, pool: WorkerPool
) -> tuple[int, int]:
    """Rounds of batches until there are enough collisions. Only the counts decide their sizes."""
    count_batch = functools.partial(_count_batch, inputs, seed, most, pool)
    collisions, samples, done = 0, 0, 0.0
    while collisions < wanted and samples < most:
        first = samples // _BATCH
        size = min(max(2, first // 2), _BATCHES_PER_ROUND)
        last = min(first + size, math.ceil(most / _BATCH))
        collisions += sum(pool.map(count_batch, range(first, last)))
        samples = min(last * _BATCH, most)
        before, done = done, min(max(collisions / wanted, samples / most), 1.0)
        pool.advance(done - before)
    return collisions, samples


def _count_batch(
    inputs: tuple[Any, ...], seed: int, most: int, pool: WorkerPool, batch: int
) -> int:
    packs = min(_BATCH, most - batch * _BATCH) // WIDTH
    stream = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(batch,)))
    normals = np.random.Generator(stream).standard_normal((packs, 12, WIDTH))
    return count_collisions(*inputs, normals, pool.stop)


def _wilson(collisions: Ints, samples: Ints) -> tuple[Floats, Floats, Floats]:
    n = np.where(samples > 0, samples, np.nan)
    pc, z2 = collisions / n, _Z_95**2
    centre = (collisions + z2 / 2) / (n + z2)
    half = _Z_95 * np.sqrt(collisions * (1 - pc) + z2 / 4) / (n + z2)
    low = np.where(pc == 0, 0.0, centre - half)
    return pc, low, np.where(pc == 1, 1.0, centre + half)


def _orbits_of(events: Encounters) -> _Orbits:
    states = np.stack([events.state1, events.state2], axis=1).reshape(-1, 6)
    covariances = np.stack([events.covariance1, events.covariance2], axis=1).reshape(-1, 6, 6)
    axes = orbit_axes(states)
    own = np.einsum("nij,nkj->nki", axes, states.reshape(-1, 2, 3)).reshape(-1, 6)
    # A complex step gives derivatives to the last digit, which a thin covariance needs.
    jacobians = _equinoctial(own[:, None] + 1e-30j * np.eye(6)).imag.swapaxes(1, 2) / 1e-30
    roots = jacobians @ _square_roots(np.nan_to_num(inertial_to_rtn(covariances, states)))
    return _Orbits(
        _equinoctial(own).reshape(-1, 2, 6), roots.reshape(-1, 2, 6, 6), axes.reshape(-1, 2, 3, 3)
    )


def _square_roots(covariances: Floats) -> Floats:
    """Through the correlations' symmetric root, which is unique and exists for singular ones."""
    sigmas = np.sqrt(np.maximum(np.einsum("nii->ni", covariances), 1e-30))
    values, vectors = np.linalg.eigh(covariances / (sigmas[:, :, None] * sigmas[:, None, :]))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return sigmas[:, :, None] * roots


def _equinoctial(states: Any) -> Any:
    """n, k, h, p, q and the mean longitude, of states near the x axis that move in the xy plane."""

    def dot(a: Any, b: Any) -> Any:
        return (a * b).sum(axis=-1)

    r, v = states[..., :3], states[..., 3:]
    radius, momentum = np.sqrt(dot(r, r)), np.cross(r, v)
    size = np.sqrt(dot(momentum, momentum))
    p, q = (
        momentum[..., 0] / (size + momentum[..., 2]),
        -momentum[..., 1] / (size + momentum[..., 2]),
    )
    f = np.stack([1 - p * p + q * q, 2 * p * q, -2 * p], axis=-1)
    g = np.stack([2 * p * q, 1 + p * p - q * q, 2 * q], axis=-1)
    true_longitude = np.arctan(dot(r, g) / dot(r, f))
    e_cos = size * size / (MU_KM3_S2 * radius) - 1  # with the true anomaly
    e_sin = size * dot(r, v) / (MU_KM3_S2 * radius)
    eta = np.sqrt(1 - e_cos**2 - e_sin**2)
    lag = 2 * np.arctan(e_sin / (1 + eta + e_cos)) + eta * e_sin / (1 + e_cos)
    sin, cos = np.sin(true_longitude), np.cos(true_longitude)
    k, h = e_cos * cos + e_sin * sin, e_cos * sin - e_sin * cos
    motion = MU_KM3_S2**2 * (eta / size) ** 3
    return np.stack([motion, k, h, p, q, true_longitude - lag], axis=-1)
