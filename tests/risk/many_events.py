"""Any number of conjunctions with probabilities, among made-up objects."""

from dataclasses import replace

import numpy as np
from made_up_events import crossing, random_covariances

from fastprop._conjunctions.assess import with_probability


def many_events(count, objects):
    """The names are in another order than the ids, and half of the covariances are assumed."""
    rng = np.random.default_rng(0)
    ids = 99_990 + np.arange(objects)
    names = np.char.add("DEBRIS ", rng.permutation(objects).astype(str))
    first = rng.integers(objects - 1, size=count)
    second = rng.integers(first + 1, objects)
    events = replace(
        crossing(rng.uniform(0, 5, count), rng.uniform(5, 175, count)),
        id1=ids[first],
        id2=ids[second],
        name1=names[first],
        name2=names[second],
        tca_s=rng.uniform(0, 86400, count),
    )
    covariances = (9 * random_covariances(rng, count) for _ in range(2))
    return with_probability(events, *covariances, 10, rng.choice(["given", "assumed"], count))
