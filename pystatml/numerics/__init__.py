"""Generators, point sets, quadrature, and the typed face of the compiled kernels.

Shapes are written as "rows x terms", or "(rows)" for a vector, and "->" leads to those of the
result. An override has the shapes of the method that it overrides.
"""
