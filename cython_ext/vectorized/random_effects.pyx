"""Integrals of a multinomial logit over normal effects u = loadings @ v, and their derivatives.

Derivatives are by the coefficients and then by the `free` loadings, given as rows of (equation,
dimension), with the nodes held fixed in v. Every inner loop runs across nodes.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.string cimport memcpy
from runs cimport (
    LANES, add_combination, add_dots, add_multiple, combine, dot, fill, greatest, set_multiple,
    set_product, total,
)
from vecmath cimport vexp, vlog

import numpy as np

cdef enum:
    CHUNK = 128  # nodes at a time, so that the working arrays stay in the cache
    RANGE = 600  # exponentials and products of denominators stay within exp(RANGE) of one

include "product_grid.pxi"
include "panel_integrand.pxi"
include "panel_derivatives.pxi"

# A posterior this much narrower than the grid lies between the nodes, which cannot measure it.
cdef double COLLAPSED = 1e-3
cdef double POOR_PROGRESS = 0.8
cdef double SHORTEST_STEP = 0.4


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    return (n + LANES - 1) // LANES * LANES


cdef aligned(Py_ssize_t runs, Py_ssize_t length):
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(runs * length + LANES)
    cdef double[::1] view = memory
    cdef Py_ssize_t first = (64 - <uintptr_t>&view[0] % 64) % 64 // 8
    return memory[first : first + runs * length].reshape(runs, length)


def log_integrals(Integrand integrand, double[::1] out):
    cdef Py_ssize_t panel
    with nogil:
        for panel in range(integrand.panels):
            integrand.select(panel)
            out[panel] = integrand.integrate()


cdef void find_moments(Integrand f, double* mean, double* covariance) noexcept nogil:
    """Of the rule's own nodes under the posterior; the covariance's lower triangle only."""
    cdef Py_ssize_t chunk, d, e, size = f.dimensions
    cdef double* weighted = &f.scratch[0, 0]
    f.integrate()
    fill(mean, 0, size)
    fill(covariance, 0, size * size)
    for chunk in range(f.chunks()):
        f.load_nodes(chunk * CHUNK)
        for d in range(size):
            set_product(weighted, &f.posterior[chunk * CHUNK], &f.standard[d, 0], f.n)
            mean[d] += total(weighted, f.n)
            add_dots(covariance + d * size, 1, weighted, &f.standard[0, 0], CHUNK, d + 1, f.n)
    for d in range(size):
        for e in range(d + 1):
            covariance[d * size + e] -= mean[d] * mean[e]


def moments(Integrand integrand, double[:, ::1] means, double[:, :, ::1] covariances):
    cdef Py_ssize_t panel
    with nogil:
        for panel in range(integrand.panels):
            integrand.select(panel)
            find_moments(integrand, &means[panel, 0], &covariances[panel, 0, 0])


cdef bint factorize(double* matrix, Py_ssize_t size) noexcept nogil:
    """Cholesky's factor in place, unless the matrix has collapsed in some direction."""
    cdef Py_ssize_t d, e, k
    cdef double rest
    for d in range(size):
        for e in range(d + 1):
            rest = matrix[d * size + e]
            for k in range(e):
                rest -= matrix[d * size + k] * matrix[e * size + k]
            if e == d and not rest > COLLAPSED:
                return False
            matrix[d * size + e] = sqrt(rest) if e == d else rest / matrix[e * size + e]
    return True


cdef double mismatch(const double* mean, const double* root, Py_ssize_t size) noexcept nogil:
    """How far the posterior is from the standard normal, on the scale of the rule's own nodes."""
    cdef Py_ssize_t d, e
    cdef double distance = 0
    for d in range(size):
        distance = max(distance, fabs(mean[d]))
        for e in range(d + 1):
            distance = max(distance, fabs(root[d * size + e] - (d == e)))
    return distance


cdef void move_nodes(double* center, double* factor, const double* mean, const double* root,
                     Py_ssize_t size, double step) noexcept nogil:
    """Carry the rule this fraction of the way to the posterior."""
    cdef Py_ssize_t d, e, k
    cdef double element
    for d in range(size):
        for e in range(d + 1):
            center[d] += step * factor[d * size + e] * mean[e]
            element = 0
            for k in range(e, d + 1):
                element += factor[d * size + k] * root[k * size + e]
            factor[d * size + e] += step * (element - factor[d * size + e])


cdef bint settle(Integrand f, Py_ssize_t rounds, double tolerance, double* mean,
                 double* root) noexcept nogil:
    """A lopsided posterior makes the iteration swing, so steps shorten while progress is poor."""
    cdef double distance, before = INFINITY, step = 1
    for _ in range(rounds):
        find_moments(f, mean, root)
        if not factorize(root, f.dimensions):
            return False
        distance = mismatch(mean, root, f.dimensions)
        if distance > POOR_PROGRESS * before:
            step = max(POOR_PROGRESS * step, SHORTEST_STEP)
        move_nodes(&f.centers[f.panel, 0], &f.factors[f.panel, 0, 0], mean, root, f.dimensions,
                   step)
        if distance < tolerance:
            return True
        before = distance
    return False


def adapt(Integrand f, uint8_t[::1] unsettled, Py_ssize_t rounds, double tolerance):
    """Iterate the unsettled panels' centers and factors, and clear the flags of those that stop."""
    cdef double[::1] mean = np.empty(f.dimensions), root = np.empty(f.dimensions**2)
    cdef Py_ssize_t panel
    with nogil:
        for panel in range(f.panels):
            if unsettled[panel]:
                f.select(panel)
                unsettled[panel] = not settle(f, rounds, tolerance, &mean[0], &root[0])


cdef void add_slopes(Integrand f, const int64_t[:, ::1] free, const double* shares,
                     double* slopes) noexcept nogil:
    """Add the mean derivatives of the row's probabilities by the indexes and the free loadings."""
    cdef Py_ssize_t j, k, q, loading, n = f.n, width = f.equations + free.shape[0]
    cdef double* slope = &f.scratch[0, 0]
    cdef const double* own
    cdef const double* other
    cdef double same, mean
    for j in range(f.equations):
        for k in range(j + 1):
            own, other, same = &f.probabilities[j, 0], &f.probabilities[k, 0], j == k
            for q in range(n):
                slope[q] = shares[q] * own[q] * (same - other[q])
            mean = total(slope, n)
            slopes[j * width + k] += mean
            slopes[k * width + j] += mean if k < j else 0
            for loading in range(free.shape[0]):
                if free[loading, 0] == j or free[loading, 0] == k:
                    slopes[(j + k - free[loading, 0]) * width + f.equations + loading] += dot(
                        slope, &f.latent[free[loading, 1], 0], n)


def marginal_probabilities(Integrand f, const int64_t[:, ::1] free, double[:, ::1] probabilities,
                           double[:, :, ::1] slopes):
    """Add the means over the prior for the rows of one panel; `slopes` may be None."""
    cdef Py_ssize_t chunk, row, j
    cdef bint with_slopes = slopes is not None
    cdef const double* weights
    with nogil:
        f.select(0)
        for j in range(f.size):
            f.posterior[j] = exp(f.log_weights[j])
        for chunk in range(f.chunks()):
            f.place_nodes(chunk * CHUNK)
            weights = &f.posterior[chunk * CHUNK]
            for row in range(f.rows):
                f.find_probabilities(row, f.equations + 1)
                for j in range(f.equations + 1):
                    probabilities[row, j] += dot(weights, &f.probabilities[j, 0], f.n)
                if with_slopes:
                    add_slopes(f, free, weights, &slopes[row, 0, 0])
