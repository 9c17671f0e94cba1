"""SIMD values for Numba, and how kernels are compiled."""
