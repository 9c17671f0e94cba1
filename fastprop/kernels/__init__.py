"""Private. Numba kernels: arrays and floats in and out, and nothing else of fastprop imported."""
