"""Vectorized kernels built for AVX2 with FMA."""
