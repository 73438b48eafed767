"""Vectorized kernels built for any CPU of the platform."""
