"""fastprop's benchmarks: a pytest-benchmark suite, and the comparison with peers in `peers`."""
