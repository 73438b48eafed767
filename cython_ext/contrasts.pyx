"""Cholesky factors of the covariances of contrasts, and gradients carried back through them.

A contrast is a pair (j, k), for variable j less variable k. The last row and column of `matrix` are
zero; they stand for the constant, whose number is -1. A pair of two constants only pads.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t


cdef inline Py_ssize_t place(int64_t variable, Py_ssize_t size) noexcept nogil:
    return size - 1 if variable < 0 else variable


def factorize(const int64_t[:, :, ::1] pairs, const double[:, ::1] matrix,
              double[:, :, ::1] factors):
    """Fill the lower triangles, and say whether every covariance is positive definite."""
    cdef Py_ssize_t kind, i, j, k, a, b, c, d, size = matrix.shape[0]
    cdef double rest
    for kind in range(pairs.shape[0]):
        for i in range(pairs.shape[1]):
            a, b = place(pairs[kind, i, 0], size), place(pairs[kind, i, 1], size)
            for j in range(i + 1):
                c, d = place(pairs[kind, j, 0], size), place(pairs[kind, j, 1], size)
                rest = (matrix[a, c] - matrix[b, c]) - (matrix[a, d] - matrix[b, d])
                for k in range(j):
                    rest -= factors[kind, i, k] * factors[kind, j, k]
                if j < i:
                    factors[kind, i, j] = rest / factors[kind, j, j]
                elif a == b or rest > 0:
                    factors[kind, i, i] = 1 if a == b else sqrt(rest)
                else:
                    return False
    return True


def add_by_factors(const double[:, :] by_triangles, const double[:] weights,
                   const int64_t[::1] kinds, double[:, :, ::1] by_factors):
    """Add each unit's weighted gradient by a triangle, row by row, to that of its kind."""
    cdef Py_ssize_t unit, i, j, at
    for unit in range(kinds.shape[0]):
        at = 0
        for i in range(by_factors.shape[1]):
            for j in range(i + 1):
                by_factors[kinds[unit], i, j] += weights[unit] * by_triangles[unit, at]
                at += 1


def reverse(const double[:, :, ::1] factors, double[:, :, ::1] gradients):
    """Turn gradients by the factors into symmetric ones by the covariances, in place."""
    cdef Py_ssize_t kind, i, j, k
    cdef double by_rest
    for kind in range(factors.shape[0]):
        for i in range(factors.shape[1] - 1, -1, -1):
            for j in range(i, -1, -1):
                by_rest = gradients[kind, i, j] / factors[kind, j, j]
                if j < i:
                    gradients[kind, j, j] -= by_rest * factors[kind, i, j]
                else:
                    by_rest /= 2
                for k in range(j):
                    gradients[kind, i, k] -= by_rest * factors[kind, j, k]
                    gradients[kind, j, k] -= by_rest * factors[kind, i, k]
                gradients[kind, i, j] = gradients[kind, j, i] = by_rest / 2 if j < i else by_rest


def add_by_matrix(const int64_t[:, :, ::1] pairs, const double[:, :, ::1] by_covariances,
                  double[:, ::1] by_matrix):
    cdef Py_ssize_t kind, i, j, a, b, c, d, size = by_matrix.shape[0]
    cdef double gradient
    for kind in range(pairs.shape[0]):
        for i in range(pairs.shape[1]):
            a, b = place(pairs[kind, i, 0], size), place(pairs[kind, i, 1], size)
            for j in range(pairs.shape[1]):
                c, d = place(pairs[kind, j, 0], size), place(pairs[kind, j, 1], size)
                gradient = by_covariances[kind, i, j]
                by_matrix[a, c] += gradient
                by_matrix[b, c] -= gradient
                by_matrix[a, d] -= gradient
                by_matrix[b, d] += gradient
