"""Integrals of a multinomial logit over normal effects u = loadings @ v, and their derivatives.

Derivatives are by the coefficients and then by the `free` loadings, given as rows of (equation,
dimension), with the nodes held fixed in v. Every inner loop runs across nodes.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy
from runs cimport LANES, add_multiple, dot, fill, greatest, set_multiple, set_product, total
from vecmath cimport vexp, vlog

import numpy as np

include "panel_integrand.pxi"

# A posterior this much narrower than the grid lies between the nodes, which cannot measure it.
cdef double COLLAPSED = 1e-3
cdef double POOR_PROGRESS = 0.8
cdef double SHORTEST_STEP = 0.4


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
            for e in range(d + 1):
                covariance[d * size + e] += dot(weighted, &f.standard[e, 0], f.n)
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
                     double* slopes, double* by_node) noexcept nogil:
    """Add the mean derivatives of the row's probabilities by the indexes and the free loadings.

    Those by the indexes are also added to `by_node`, unless it is null, for each pair of equations.
    """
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
            if by_node:
                add_multiple(by_node + (j * f.equations + k) * CHUNK, 1, slope, n)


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
                    add_slopes(f, free, weights, &slopes[row, 0, 0], NULL)


@cython.final
cdef class Derivatives:
    """A panel's score is the posterior mean of its score given v. Its Hessian is the posterior
    mean of its Hessian given v, plus the posterior covariance of that score."""

    cdef Integrand f
    cdef const double[:, ::1] x
    cdef const int64_t[:, ::1] free
    cdef double[:, ::1] hessian
    cdef bint second
    cdef Py_ssize_t width, coefficients, parameters
    cdef double[::1] observed
    cdef double[:, ::1] fitted, residuals, node_scores, node_slopes
    cdef double[:, :, ::1] slopes

    def __init__(self, Integrand f, x, free, hessian):
        self.f, self.x, self.free = f, x, free
        self.hessian, self.second = hessian, hessian is not None
        self.width = x.shape[1]
        self.coefficients = f.equations * self.width
        self.parameters = self.coefficients + len(free)
        self.observed = np.empty(self.coefficients + 1)
        self.fitted = np.empty((f.longest, f.equations))
        self.residuals = np.empty((f.equations, CHUNK))
        self.node_scores = np.empty((self.parameters, CHUNK))
        self.node_slopes = np.empty((f.equations**2, CHUNK))
        self.slopes = np.empty((f.longest, f.equations, f.equations + len(free)))

    def run(self, const double[::1] weights, double[::1] logs, double[:, ::1] scores):
        """Fill the logs, and add to the scores and to the lower triangle of the Hessian."""
        cdef Py_ssize_t panel, chunk
        cdef const double* shares
        with nogil:
            for panel in range(self.f.panels):
                self.f.select(panel)
                logs[panel] = self.f.integrate()
                self.begin_panel()
                for chunk in range(self.f.chunks()):
                    shares = self.f.revisit(chunk)
                    self.begin_chunk()
                    self.add_rows(shares)
                    self.add_loading_scores(shares, &scores[panel, 0] + self.coefficients)
                    if self.second:
                        self.add_score_products(shares, weights[panel])
                        self.add_loading_curvature(weights[panel])
                self.find_coefficient_scores(&scores[panel, 0])
                if self.second:
                    self.add_row_curvature(weights[panel])
                    self.center_score_products(&scores[panel, 0], weights[panel])

    cdef inline const double* covariates(self, Py_ssize_t row) noexcept nogil:
        return &self.x[self.f.start + row, 0]

    cdef void begin_panel(self) noexcept nogil:
        cdef Py_ssize_t row, j, rows = self.f.rows, equations = self.f.equations
        fill(&self.fitted[0, 0], 0, rows * equations)
        if self.second:
            fill(&self.slopes[0, 0, 0], 0, rows * equations * self.slopes.shape[2])
        fill(&self.observed[0], 0, self.coefficients)
        for row in range(rows):
            j = self.f.chosen[self.f.start + row]
            if j < equations:
                add_multiple(&self.observed[j * self.width], 1, self.covariates(row), self.width)

    cdef void begin_chunk(self) noexcept nogil:
        cdef Py_ssize_t k, n = self.f.n
        for k in range(self.f.equations):
            fill(&self.residuals[k, 0], self.f.counts[k], n)
        if self.second:
            for k in range(self.coefficients):
                fill(&self.node_scores[k, 0], self.observed[k], n)
            for k in range(self.node_slopes.shape[0]):
                fill(&self.node_slopes[k, 0], 0, n)

    cdef void add_rows(self, const double* shares) noexcept nogil:
        cdef Py_ssize_t row, j, a, n = self.f.n
        cdef const double* probability
        cdef const double* x
        for row in range(self.f.rows):
            self.f.find_probabilities(row, self.f.equations)
            x = self.covariates(row)
            for j in range(self.f.equations):
                probability = &self.f.probabilities[j, 0]
                self.fitted[row, j] += dot(shares, probability, n)
                add_multiple(&self.residuals[j, 0], -1, probability, n)
                for a in range(self.width if self.second else 0):
                    if x[a]:
                        add_multiple(&self.node_scores[j * self.width + a, 0], -x[a],
                                     probability, n)
            if self.second:
                add_slopes(self.f, self.free, shares, &self.slopes[row, 0, 0],
                           &self.node_slopes[0, 0])

    cdef void add_loading_scores(self, const double* shares, double* scores) noexcept nogil:
        cdef Py_ssize_t loading
        cdef double* by_node
        for loading in range(self.free.shape[0]):
            by_node = &self.node_scores[self.coefficients + loading, 0]
            set_product(by_node, &self.residuals[self.free[loading, 0], 0],
                        &self.f.latent[self.free[loading, 1], 0], self.f.n)
            scores[loading] += dot(shares, by_node, self.f.n)

    cdef void find_coefficient_scores(self, double* scores) noexcept nogil:
        cdef Py_ssize_t row, j
        memcpy(scores, &self.observed[0], self.coefficients * sizeof(double))
        for row in range(self.f.rows):
            for j in range(self.f.equations):
                add_multiple(scores + j * self.width, -self.fitted[row, j], self.covariates(row),
                             self.width)

    cdef void add_score_products(self, const double* shares, double weight) noexcept nogil:
        cdef Py_ssize_t a, b, n = self.f.n
        cdef double* weighted = &self.f.scratch[0, 0]
        for a in range(self.parameters):
            set_product(weighted, shares, &self.node_scores[a, 0], n)
            for b in range(a + 1):
                self.hessian[a, b] += weight * dot(weighted, &self.node_scores[b, 0], n)

    cdef void center_score_products(self, const double* scores, double weight) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.parameters):
            add_multiple(&self.hessian[a, 0], -weight * scores[a], scores, a + 1)

    cdef void add_loading_curvature(self, double weight) noexcept nogil:
        cdef Py_ssize_t a, b, j, k, n = self.f.n
        cdef double* product = &self.f.scratch[0, 0]
        for a in range(self.free.shape[0]):
            for b in range(a + 1):
                j, k = max(self.free[a, 0], self.free[b, 0]), min(self.free[a, 0], self.free[b, 0])
                set_product(product, &self.f.latent[self.free[a, 1], 0],
                            &self.f.latent[self.free[b, 1], 0], n)
                self.hessian[self.coefficients + a, self.coefficients + b] -= weight * dot(
                    product, &self.node_slopes[j * self.f.equations + k, 0], n)

    cdef void add_row_curvature(self, double weight) noexcept nogil:
        cdef Py_ssize_t row, j, k, a, width = self.width, equations = self.f.equations
        cdef const double* x
        for row in range(self.f.rows):
            x = self.covariates(row)
            for j in range(equations):
                for k in range(j + 1):
                    for a in range(width):
                        add_multiple(&self.hessian[j * width + a, k * width],
                                     -weight * self.slopes[row, j, k] * x[a], x, width)
                for k in range(self.free.shape[0]):
                    add_multiple(&self.hessian[self.coefficients + k, j * width],
                                 -weight * self.slopes[row, j, equations + k], x, width)
