"""What probabilities add to a day's screening: python -m benchmarks.probability CATALOG START"""

import sys
import time

import fastprop as fp

ROUNDS = 4


def main(path: str, start: str) -> None:
    """The two take turns, and each one's best round counts."""
    catalog = fp.load(path)
    times_s: dict[bool, list[float]] = {False: [], True: []}
    for _ in range(ROUNDS):
        for probability, own in times_s.items():
            began = time.perf_counter()
            hits = fp.screen(catalog, "1d", 5, start=start, probability=probability)
            own.append(time.perf_counter() - began)
    plain_s, assessed_s = map(min, times_s.values())
    print(
        f"{len(hits):,} events of {len(catalog):,} objects in {plain_s:.2f} s, and with "
        f"probabilities in {assessed_s:.2f} s: {assessed_s / plain_s - 1:+.0%}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
