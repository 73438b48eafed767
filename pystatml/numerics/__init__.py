"""Generators, point sets, quadrature, and the typed face of the compiled kernels."""
