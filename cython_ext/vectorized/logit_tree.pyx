"""The likelihood of a nested logit, for one tile of cases at a time. Without nests it is a logit.

The nodes are the leaves, then the nests from the bottom up, and last the root. The children of
nest i are the nodes from bounds[i] up to bounds[i + 1]. The parameters are the coefficients and
then the nests' taus. The algebra is in docs/methods/choice.md.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uintptr_t

from draw_tiles cimport (
    LANES, add_long_dot, add_products, add_tiles, combine, copy, dot, exponentiate, fill,
    total_of_four,
)
from vecmath cimport vlog

import numpy as np


@cython.final
cdef class Tree:
    """A block of cases, the parameters, and one thread's working space."""

    cdef const double[:, :, ::1] x, offsets
    cdef const int64_t[:, ::1] entries, actors
    cdef const double[:, ::1] chosen
    cdef const int64_t[::1] bounds
    cdef const double[::1] b
    cdef bint is_normalized
    cdef Py_ssize_t leaves, root, coefficients, size
    cdef list buffers
    cdef double* entry_coefficients
    # Tiles, by node.
    cdef double* utilities
    cdef double* is_open  # 1 where the case has the node
    cdef double* is_taken  # 1 on the way to the chosen leaf
    cdef double* shares  # the probability within the parent
    cdef double* inclusive  # of a nest: the log of the sum over its children
    cdef double* pulls  # the log likelihood's derivative by the utility
    # Tiles, by node and parameter.
    cdef double* slopes  # of the log of the share
    cdef double* inclusive_slopes

    def __init__(self, x, entries, actors, offsets, chosen, bounds, is_normalized, b):
        """`x` (tiles x entries x LANES) holds each node's terms that are not all zero, node after
        node. `entries` (nodes x coefficients) says where, or is -1. `actors` (nests x (parameters
        + 1)) lists the parameters that move a nest's shares, and then -1. `offsets` (tiles x
        leaves x LANES) are -inf where a case lacks the leaf. `chosen` is tiles x LANES.
        """
        self.x, self.entries, self.actors, self.offsets = x, entries, actors, offsets
        self.chosen, self.bounds, self.is_normalized, self.b = chosen, bounds, is_normalized, b
        self.coefficients, self.size = self.entries.shape[1], len(b)
        self.leaves, self.root = self.offsets.shape[1], self.entries.shape[0] - 1
        self.buffers = []
        cdef Py_ssize_t node, p, tiles = (self.root + 1) * LANES
        self.utilities = self.allocate(6 * (self.root + 1) + self.x.shape[1] // LANES + 1)
        self.shares, self.is_open = self.utilities + tiles, self.utilities + 2 * tiles
        self.is_taken, self.inclusive = self.utilities + 3 * tiles, self.utilities + 4 * tiles
        self.pulls, self.entry_coefficients = self.utilities + 5 * tiles, self.utilities + 6 * tiles
        for node in range(self.root + 1):
            for p in range(self.coefficients):
                if self.entries[node, p] >= 0:
                    self.entry_coefficients[self.entries[node, p]] = self.b[p]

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
        """Fill in the values (tiles x LANES). Add to zeros the scores (parameters x tiles x LANES)
        and the lower triangle of the weighted Hessian.
        """
        cdef int order = (scores is not None) + (hessian is not None)
        cdef Py_ssize_t tile, nest, p, q
        cdef double* parts = self.allocate(1 + 4 * self.size * self.size // LANES) if order >= 2 else NULL
        cdef double* factors = self.allocate(2 * self.root) if order >= 2 else NULL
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
                        self.add_scores(scores, tile, nest)
                if order >= 2:
                    self.pull_down(&weights[tile, 0], factors)
                    for nest in range(self.leaves, self.root + 1):
                        self.add_outer_products(parts, nest, factors, factors + self.root * LANES)
                    for nest in range(self.leaves, self.root):
                        self.add_tau_terms(hessian, nest, &weights[tile, 0])
            for p in range(self.size if order >= 2 else 0):
                for q in range(p + 1):
                    hessian[p, q] += total_of_four(parts + 4 * (p * self.size + q))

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
        cdef Py_ssize_t node, lane, p, count, first = 0
        cdef double offsets[LANES]
        cdef double chosen[LANES]
        cdef double* utility
        cdef double* is_open
        cdef double* is_taken
        cdef double number
        copy(chosen, &self.chosen[tile, 0])
        for node in range(self.root + 1):
            count = 0
            for p in range(self.coefficients):
                count += self.entries[node, p] >= 0
            combine(
                self.utilities + node * LANES, self.entry_coefficients + first, 1,
                &self.x[tile, first, 0], LANES, count,
            )
            first += count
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
        exponentiate(shares, count)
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

    cdef inline const int64_t* actors_of(self, Py_ssize_t nest) noexcept nogil:
        return &self.actors[nest - self.leaves, 0]

    cdef inline Py_ssize_t entry(self, Py_ssize_t node, Py_ssize_t p) noexcept nogil:
        return self.entries[node, p] if p < self.coefficients else -1

    cdef void differentiate(self, Py_ssize_t tile, Py_ssize_t nest) noexcept nogil:
        """The slopes of the children's log shares, and of the nest's inclusive value."""
        cdef double mean[LANES]
        cdef Py_ssize_t p, child, lane, first = self.first_child(nest)
        cdef Py_ssize_t stop = self.first_child(nest + 1)
        cdef const int64_t* actor = self.actors_of(nest)
        cdef double* slope
        while actor[0] >= 0:
            p, actor = actor[0], actor + 1
            for child in range(first, stop):
                self.find_index_slope(tile, nest, child, p)
            fill(mean, 0)
            add_products(
                mean, self.shares + first * LANES, self.slope(first, p), LANES, stop - first
            )
            for child in range(first, stop):
                slope = self.slope(child, p)
                for lane in range(LANES):
                    slope[lane] -= mean[lane]
            copy(self.inclusive_slope(nest, p), mean)

    cdef inline void find_index_slope(
        self, Py_ssize_t tile, Py_ssize_t nest, Py_ssize_t child, Py_ssize_t p
    ) noexcept nogil:
        """Of the child's utility times the nest's sharpness."""
        cdef double sharpness = self.sharpness(nest)
        cdef double* slope = self.slope(child, p)
        if p == self.tau_place(nest):
            scale(slope, self.utilities + child * LANES, -sharpness * sharpness)
        elif self.entry(child, p) >= 0:
            scale(slope, &self.x[tile, self.entry(child, p), 0], sharpness)
        elif child < self.leaves:
            fill(slope, 0)
        else:
            scale(slope, self.inclusive_slope(child, p), self.tau(child) * sharpness)
            if p == self.tau_place(child):
                add_scaled_product(
                    slope, self.inclusive + child * LANES, self.is_open + child * LANES, sharpness
                )

    cdef void add_scores(
        self, double[:, :, ::1] scores, Py_ssize_t tile, Py_ssize_t nest
    ) noexcept nogil:
        cdef Py_ssize_t first = self.first_child(nest), count = self.first_child(nest + 1) - first
        cdef const int64_t* p = self.actors_of(nest)
        while p[0] >= 0:
            add_products(
                &scores[p[0], tile, 0], self.is_taken + first * LANES, self.slope(first, p[0]),
                LANES, count,
            )
            p += 1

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
        self, double* parts, Py_ssize_t nest, const double* factors, double* weighted
    ) noexcept nogil:
        """`parts` holds four for each element of the Hessian."""
        cdef Py_ssize_t j = 0, k, i, first = self.first_child(nest)
        cdef Py_ssize_t count = (self.first_child(nest + 1) - first) * LANES
        cdef const int64_t* actors = self.actors_of(nest)
        cdef double* slopes
        factors += first * LANES
        while actors[j] >= 0:
            slopes = self.slope(first, actors[j])
            for i in range(count):
                weighted[i] = factors[i] * slopes[i]
            for k in range(j + 1):
                add_long_dot(
                    parts + 4 * (actors[j] * self.size + actors[k]), weighted,
                    self.slope(first, actors[k]), count,
                )
            j += 1

    cdef void add_tau_terms(
        self, double[:, ::1] hessian, Py_ssize_t nest, const double* weights
    ) noexcept nogil:
        """What comes of dividing by tau and multiplying by it."""
        cdef double sums[LANES]
        cdef Py_ssize_t p, own = self.tau_place(nest), first = self.first_child(nest)
        cdef Py_ssize_t count = self.first_child(nest + 1) - first
        cdef const int64_t* actor = self.actors_of(nest)
        cdef double term
        while actor[0] >= 0:
            p, actor = actor[0], actor + 1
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
