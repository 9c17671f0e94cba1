"""Private. Numba kernels: arrays and floats in and out, and nothing else of fastprop imported."""

# The source must be noted before Python reads any other file of this package.
from fastprop.kernels.simd import sources as sources
