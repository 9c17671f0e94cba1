"""What a count says of the mean of a Poisson process."""

import math

import numpy as np

CONFIDENCE = 0.9


def poisson_limits(count: int) -> tuple[float, float]:
    """Garwood's exact interval for the mean, which leaves out 5% on each side."""
    tail = (1 - CONFIDENCE) / 2
    return _mean_at(count - 1, 1 - tail) if count else 0.0, _mean_at(count, tail)


def _mean_at(count: int, chance: float) -> float:
    """The mean at which a count of at most `count` has that chance, by bisection."""
    counts = np.arange(count + 1)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    low, high = 0.0, count + 10 * math.sqrt(count + 1)
    for _ in range(50):
        mean = (low + high) / 2
        at_most = np.exp(counts * math.log(mean) - mean - log_factorials).sum()
        low, high = (mean, high) if at_most > chance else (low, mean)
    return mean
