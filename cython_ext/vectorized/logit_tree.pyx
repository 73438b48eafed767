"""The likelihood of a nested logit, for one tile of cases at a time. Without nests it is a logit.

The nodes are the leaves, then the nests from the bottom up, and last the root. The children of
nest i are the nodes from bounds[i] up to bounds[i + 1]. The parameters are the coefficients and
then the nests' taus. The algebra is in docs/methods/choice.md.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uintptr_t

from draw_tiles cimport LANES, add_products, add_tiles, combine, copy, dot, fill, total
from vecmath cimport vexp, vlog

import numpy as np


@cython.final
cdef class Tree:
    """A block of cases, the parameters, and one thread's working space."""

    cdef const double[:, :, :, ::1] x
    cdef const double[:, :, ::1] offsets
    cdef const double[:, ::1] chosen
    cdef const int64_t[::1] bounds
    cdef const double[::1] b
    cdef bint is_normalized
    cdef Py_ssize_t leaves, root, coefficients, size
    cdef list buffers
    # Tiles, by node.
    cdef double* utilities
    cdef double* is_open  # 1 where the case has the node
    cdef double* is_taken  # 1 on the way to the chosen leaf
    cdef double* shares  # the probability within the parent
    cdef double* inclusive  # of a nest: the log of the sum over its children
    cdef double* pulls  # the log likelihood's derivative by the utility
    # Tiles, by node and parameter.
    cdef double* slopes  # of the utility, and then of the log of the share
    cdef double* inclusive_slopes

    def __init__(self, x, offsets, chosen, bounds, is_normalized, b):
        """`x` is tiles x nodes x coefficients x LANES, and may end after the leaves. `offsets`
        (tiles x leaves x LANES) are -inf where a case lacks the leaf. `chosen` is tiles x LANES.
        """
        self.x, self.offsets, self.chosen, self.bounds, self.b = x, offsets, chosen, bounds, b
        self.is_normalized, self.coefficients, self.size = is_normalized, x.shape[2], len(b)
        self.leaves, self.root = offsets.shape[1], bounds[len(bounds) - 1]
        self.buffers = []
        nodes = self.root + 1
        self.utilities, self.shares = self.allocate(nodes), self.allocate(nodes)
        self.is_open, self.is_taken = self.allocate(nodes), self.allocate(nodes)
        self.inclusive, self.pulls = self.allocate(nodes), self.allocate(nodes)

    cdef double* allocate(self, Py_ssize_t tiles) except NULL:
        """Zeros, starting on a cache line."""
        cdef double[::1] buffer = np.zeros(tiles * LANES + 8)
        self.buffers.append(buffer)
        return <double*>((<uintptr_t>&buffer[0] + 63) & ~(<uintptr_t>63))

    def likelihood(
        self,
        double[:, ::1] values,
        double[:, :, ::1] scores=None,
        const double[:, ::1] weights=None,
        double[:, ::1] hessian=None,
    ):
        """Fill in the values (tiles x LANES) and the scores (parameters x tiles x LANES), and add
        to the lower triangle of the weighted Hessian.
        """
        cdef int order = (scores is not None) + (hessian is not None)
        cdef Py_ssize_t tile, nest
        cdef double* factors = self.allocate(self.root)
        cdef double* weighted = self.allocate(self.root)
        if order >= 1:
            self.slopes = self.allocate((self.root + 1) * self.size)
            self.inclusive_slopes = self.allocate((self.root + 1 - self.leaves) * self.size)
        with nogil:
            for tile in range(self.x.shape[0]):
                self.take_up(tile)
                fill(&values[tile, 0], 0)
                for nest in range(self.leaves, self.root + 1):
                    self.share_out(tile, nest, &values[tile, 0])
                    if order >= 1:
                        self.differentiate(tile, nest)
                if order >= 1:
                    self.find_scores(scores, tile)
                if order >= 2:
                    self.pull_down(&weights[tile, 0], factors)
                    self.add_outer_products(hessian, factors, weighted)
                    for nest in range(self.leaves, self.root):
                        self.add_tau_terms(hessian, nest, &weights[tile, 0])

    cdef inline Py_ssize_t first_child(self, Py_ssize_t nest) noexcept nogil:
        return self.bounds[nest - self.leaves]

    cdef inline Py_ssize_t tau_place(self, Py_ssize_t nest) noexcept nogil:
        return self.coefficients + nest - self.leaves

    cdef inline double tau(self, Py_ssize_t nest) noexcept nogil:
        return 1 if nest == self.root else self.b[self.tau_place(nest)]

    cdef inline double sharpness(self, Py_ssize_t nest) noexcept nogil:
        """What multiplies the utilities of the nest's children."""
        return 1 / self.tau(nest) if self.is_normalized else 1

    cdef inline double* slope(self, Py_ssize_t node, Py_ssize_t p) noexcept nogil:
        return self.slopes + (p * (self.root + 1) + node) * LANES

    cdef inline double* inclusive_slope(self, Py_ssize_t nest, Py_ssize_t p) noexcept nogil:
        return self.inclusive_slopes + ((nest - self.leaves) * self.size + p) * LANES

    cdef void take_up(self, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t node, lane
        cdef double offsets[LANES]
        cdef double chosen[LANES]
        cdef double* utility
        cdef double* is_open
        cdef double* is_taken
        cdef double number
        copy(chosen, &self.chosen[tile, 0])
        for node in range(self.root + 1):
            if node < self.x.shape[1]:
                combine(
                    self.utilities + node * LANES, &self.b[0], 1,
                    &self.x[tile, node, 0, 0], LANES, self.coefficients,
                )
            else:
                fill(self.utilities + node * LANES, 0)
        for node in range(self.leaves):
            utility, number = self.utilities + node * LANES, node
            is_open, is_taken = self.is_open + node * LANES, self.is_taken + node * LANES
            copy(offsets, &self.offsets[tile, node, 0])
            for lane in range(LANES):
                utility[lane] += offsets[lane] if offsets[lane] > -INFINITY else 0.0
            for lane in range(LANES):
                is_open[lane] = 1.0 if offsets[lane] > -INFINITY else 0.0
            for lane in range(LANES):
                is_taken[lane] = 1.0 if chosen[lane] == number else 0.0

    cdef void share_out(self, Py_ssize_t tile, Py_ssize_t nest, double* value) noexcept nogil:
        """The children's shares, the nest's own utility, and its part of the log likelihood."""
        cdef double top[LANES]
        cdef double sums[LANES]
        cdef Py_ssize_t child, lane, first = self.first_child(nest)
        cdef Py_ssize_t count = self.first_child(nest + 1) - first
        cdef double index, sharpness = self.sharpness(nest), tau = self.tau(nest)
        cdef double* shares = self.shares + first * LANES
        cdef double* utilities = self.utilities + first * LANES
        cdef double* is_open = self.is_open + first * LANES
        cdef double* inclusive = self.inclusive + nest * LANES
        for lane in range(count * LANES):
            index = utilities[lane] * sharpness
            shares[lane] = index if is_open[lane] > 0 else -1e300
        fill(top, -1e299)
        for child in range(count):
            for lane in range(LANES):
                top[lane] = max(top[lane], shares[child * LANES + lane])
        for child in range(count):
            for lane in range(LANES):
                shares[child * LANES + lane] -= top[lane]
        add_products(value, self.is_taken + first * LANES, shares, LANES, count)
        for lane in range(count * LANES):
            shares[lane] = vexp(shares[lane])
        fill(sums, 0)
        add_tiles(sums, shares, count)
        is_open = self.is_open + nest * LANES
        for lane in range(LANES):  # a nest that the case lacks has an inclusive value of zero
            is_open[lane] = 0.0 if sums[lane] == 0 else 1.0
            top[lane] = 0.0 if sums[lane] == 0 else top[lane]
            sums[lane] = 1.0 if sums[lane] == 0 else sums[lane]
        for lane in range(LANES):
            inclusive[lane] = vlog(sums[lane])
            sums[lane] = 1 / sums[lane]
        for child in range(count):
            for lane in range(LANES):
                shares[child * LANES + lane] *= sums[lane]
        fill(self.is_taken + nest * LANES, 0)
        add_tiles(self.is_taken + nest * LANES, self.is_taken + first * LANES, count)
        add_scaled_product(value, self.is_taken + nest * LANES, inclusive, -1)
        add_tiles(inclusive, top, 1)
        add_scaled_product(self.utilities + nest * LANES, inclusive, is_open, tau)

    cdef void differentiate(self, Py_ssize_t tile, Py_ssize_t nest) noexcept nogil:
        """The slopes of the children's log shares, and of the nest's own utility."""
        cdef double mean[LANES]
        cdef Py_ssize_t p, child, lane, first = self.first_child(nest)
        cdef Py_ssize_t stop = self.first_child(nest + 1)
        cdef double sharpness = self.sharpness(nest), tau = self.tau(nest)
        cdef double* slope
        cdef bint is_own_tau
        for p in range(self.size):
            is_own_tau = p == self.tau_place(nest)
            for child in range(first, stop):
                slope = self.slope(child, p)
                if is_own_tau and self.is_normalized:
                    scale(slope, self.utilities + child * LANES, -sharpness * sharpness)
                elif child >= self.leaves:
                    scale(slope, slope, sharpness)
                elif p < self.coefficients:
                    scale(slope, &self.x[tile, child, p, 0], sharpness)
                else:
                    fill(slope, 0)
            fill(mean, 0)
            add_products(
                mean, self.shares + first * LANES, self.slope(first, p), LANES, stop - first
            )
            for child in range(first, stop):
                slope = self.slope(child, p)
                for lane in range(LANES):
                    slope[lane] -= mean[lane]
            if nest < self.root:
                copy(self.inclusive_slope(nest, p), mean)
                scale(self.slope(nest, p), mean, tau)
                if is_own_tau:
                    add_tiles(self.slope(nest, p), self.inclusive + nest * LANES, 1)
                elif p < self.coefficients and nest < self.x.shape[1]:
                    add_tiles(self.slope(nest, p), &self.x[tile, nest, p, 0], 1)

    cdef void find_scores(self, double[:, :, ::1] scores, Py_ssize_t tile) noexcept nogil:
        cdef Py_ssize_t p
        for p in range(self.size):
            fill(&scores[p, tile, 0], 0)
            add_products(&scores[p, tile, 0], self.is_taken, self.slope(0, p), LANES, self.root)

    cdef void pull_down(self, const double* weights, double* factors) noexcept nogil:
        """The pulls, from the root down, and each node's factor in the Hessian."""
        cdef double by_inclusive[LANES]
        cdef Py_ssize_t nest, child, lane, at
        cdef double sharpness
        for nest in range(self.root, self.leaves - 1, -1):
            sharpness = self.sharpness(nest)
            scale(by_inclusive, self.pulls + nest * LANES, self.tau(nest))
            for lane in range(LANES):
                by_inclusive[lane] -= self.is_taken[nest * LANES + lane]
            for child in range(self.first_child(nest), self.first_child(nest + 1)):
                at = child * LANES
                for lane in range(LANES):
                    factors[at + lane] = by_inclusive[lane] * self.shares[at + lane]
                if child >= self.leaves:
                    for lane in range(at, at + LANES):
                        self.pulls[lane] = (self.is_taken[lane] + factors[lane]) * sharpness
                for lane in range(LANES):
                    factors[at + lane] *= weights[lane]

    cdef void add_outer_products(
        self, double[:, ::1] hessian, const double* factors, double* weighted
    ) noexcept nogil:
        cdef double sums[LANES]
        cdef Py_ssize_t p, q, i
        cdef double* slopes
        for p in range(self.size):
            slopes = self.slope(0, p)
            for i in range(self.root * LANES):
                weighted[i] = factors[i] * slopes[i]
            for q in range(p + 1):
                fill(sums, 0)
                add_products(sums, weighted, self.slope(0, q), LANES, self.root)
                hessian[p, q] += total(sums)

    cdef void add_tau_terms(
        self, double[:, ::1] hessian, Py_ssize_t nest, const double* weights
    ) noexcept nogil:
        """What comes of dividing by tau and multiplying by it."""
        cdef double sums[LANES]
        cdef Py_ssize_t p, own = self.tau_place(nest), first = self.first_child(nest)
        cdef Py_ssize_t count = self.first_child(nest + 1) - first
        cdef double term
        for p in range(self.size):
            fill(sums, 0)
            if self.is_normalized:
                add_products(
                    sums, self.is_taken + first * LANES, self.slope(first, p), LANES, count
                )
                term = -dot(sums, weights) / self.tau(nest)
            else:
                add_products(sums, self.pulls + nest * LANES, self.inclusive_slope(nest, p), 0, 1)
                term = dot(sums, weights)
            hessian[max(own, p), min(own, p)] += 2 * term if p == own else term


cdef inline void scale(double* out, const double* tile, double factor) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = tile[lane] * factor


cdef inline void add_scaled_product(
    double* out, const double* left, const double* right, double factor
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] += factor * left[lane] * right[lane]
