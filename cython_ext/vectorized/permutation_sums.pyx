"""Sums over all permutations of a panel's outcomes, by the recursion over outcome counts.

A state is a vector n of counts, and F(n) sums exp(indexes) over the ways to deal those outcomes
to the first |n| rows. States are numbered in mixed radix, so each follows its predecessors, and
none lies further back than the largest stride: a ring of that length holds what is still needed.
Each F has a binary exponent of its own, so no panel is too long and no index too large.
"""

cimport cython
from libc.math cimport exp, floor, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset
from runs cimport add_multiple

import numpy as np

cdef double LN2 = 0.6931471805599453
cdef int64_t NO_EDGE = -(<int64_t>1 << 62)
# States less likely than this are passed over, which saves time and avoids subnormal numbers.
cdef double NEGLIGIBLE = 1e-40


cdef inline double power_of_two(int64_t exponent) noexcept nogil:
    """Zero where the power is too small to matter in a sum."""
    cdef uint64_t bits = <uint64_t>(exponent + 1023) << 52 if exponent > -300 else 0
    cdef double power
    memcpy(&power, &bits, 8)
    return power


cdef inline int64_t exponent_of(double x) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &x, 8)
    return (bits >> 52) - 1023


@cython.final
cdef class Lattice:
    """The states of one panel at a time. It has an axis for each outcome that the panel shows."""

    cdef Py_ssize_t equations, axes, states, ring_mask, level
    cdef int64_t[::1] outcome, count, stride, digit, power, exponents, row_exponents
    cdef double[::1] mantissas, row_mantissas, edges, means

    def __init__(self, const int64_t[:, ::1] counts, Py_ssize_t parameters, bint keep_edges):
        cdef Py_ssize_t panel, outcomes = counts.shape[1], edges = outcomes, ring = 1
        self.equations = outcomes - 1
        self.outcome, self.count, self.stride, self.digit, self.power = np.zeros(
            (5, outcomes), np.int64)
        for panel in range(counts.shape[0]):
            self.lay_out(&counts[panel, 0])
            edges = max(edges, self.states * self.axes if keep_edges else 0)
            ring = max(ring, self.ring_mask + 1)
        cells = np.sum(counts, axis=1).max() * outcomes
        self.row_mantissas, self.row_exponents = np.empty(cells), np.empty(cells, np.int64)
        self.mantissas, self.exponents = np.zeros(ring), np.zeros(ring, np.int64)
        self.edges, self.means = np.empty(edges), np.zeros(ring * parameters + 1)

    cdef void lay_out(self, const int64_t* counts) noexcept nogil:
        """The axes go in ascending order of length, which makes the ring shortest."""
        cdef Py_ssize_t j, axis
        self.axes = 0
        for j in range(self.equations + 1):
            if counts[j]:
                axis = self.axes
                while axis and self.count[axis - 1] > counts[j]:
                    self.count[axis] = self.count[axis - 1]
                    self.outcome[axis] = self.outcome[axis - 1]
                    axis -= 1
                self.count[axis], self.outcome[axis] = counts[j], j
                self.axes += 1
        self.states = self.ring_mask = 1
        for axis in range(self.axes):
            self.stride[axis] = self.states
            self.states *= self.count[axis] + 1
        while self.ring_mask < self.stride[self.axes - 1]:
            self.ring_mask = 2 * self.ring_mask + 1

    cdef inline void rewind(self) noexcept nogil:
        memset(&self.digit[0], 0, self.axes * sizeof(int64_t))
        self.level = 0

    cdef inline void advance(self) noexcept nogil:
        cdef Py_ssize_t axis = 0
        while self.digit[axis] == self.count[axis]:
            self.level -= self.count[axis]
            self.digit[axis] = 0
            axis += 1
        self.digit[axis] += 1
        self.level += 1

    cdef inline void retreat(self) noexcept nogil:
        cdef Py_ssize_t axis = 0
        while self.digit[axis] == 0:
            self.level += self.count[axis]
            self.digit[axis] = self.count[axis]
            axis += 1
        self.digit[axis] -= 1
        self.level -= 1

    cdef void exponentiate(self, const double* indexes, Py_ssize_t rows) noexcept nogil:
        cdef Py_ssize_t row, axis, j
        cdef double index, exponent
        for row in range(rows):
            for axis in range(self.axes):
                j = self.outcome[axis]
                index = indexes[row * self.equations + j] if j < self.equations else 0
                exponent = floor(index / LN2)
                self.row_exponents[row * self.axes + axis] = <int64_t>exponent
                self.row_mantissas[row * self.axes + axis] = (
                    exp(index - exponent * LN2) if index else 1)

    cdef inline double add_predecessors(self, Py_ssize_t state, double* terms) noexcept nogil:
        """Store F(state), and return the sum of its terms, which share an exponent."""
        cdef Py_ssize_t axis, before, cell = (self.level - 1) * self.axes
        cdef int64_t power, top = NO_EDGE
        cdef double total = 0
        for axis in range(self.axes):
            before = (state - self.stride[axis]) & self.ring_mask
            power = self.exponents[before] + self.row_exponents[cell + axis]
            power = power if self.digit[axis] else NO_EDGE
            top = max(top, power)
            self.power[axis] = power
            terms[axis] = self.mantissas[before] * self.row_mantissas[cell + axis]
        for axis in range(self.axes):
            terms[axis] *= power_of_two(self.power[axis] - top)
            total += terms[axis]
        power = exponent_of(total)
        self.mantissas[state & self.ring_mask] = total * power_of_two(-power)
        self.exponents[state & self.ring_mask] = top + power
        return total

    cdef double log_sum(self, bint keep_edges) noexcept nogil:
        """log F(counts). A kept edge holds its share of the sum at the state where it ends."""
        cdef Py_ssize_t state, axis, last = (self.states - 1) & self.ring_mask
        cdef double* terms = &self.edges[0]
        cdef double total
        self.rewind()
        self.mantissas[0], self.exponents[0] = 1, 0
        for state in range(1, self.states):
            self.advance()
            if keep_edges:
                terms += self.axes
                total = 1 / self.add_predecessors(state, terms)
                for axis in range(self.axes):
                    terms[axis] *= total
            else:
                self.add_predecessors(state, terms)
        return log(self.mantissas[last]) + self.exponents[last] * LN2

    cdef void add_probabilities(self, double* probabilities) noexcept nogil:
        """Walk back from the last state, and turn each edge's share into its probability."""
        cdef Py_ssize_t state, axis, j
        cdef double* edges
        cdef double visit
        for state in range(self.states - 1, 0, -1):
            edges = &self.edges[state * self.axes]
            visit = state == self.states - 1
            for axis in range(self.axes):
                if self.digit[axis] < self.count[axis]:
                    visit += edges[self.stride[axis] * self.axes + axis]
            visit = visit if visit > NEGLIGIBLE else 0
            for axis in range(self.axes):
                edges[axis] *= visit
                j = self.outcome[axis]
                if j < self.equations:
                    probabilities[(self.level - 1) * self.equations + j] += edges[axis]
            self.retreat()

    cdef void add_histories(self, const double* x, Py_ssize_t width,
                            double* histories) noexcept nogil:
        """Carry forward the mean of the sufficient statistic over the paths to each state."""
        cdef Py_ssize_t state, axis, j, row, size = self.equations * width
        cdef double* edges
        cdef double* mean
        cdef double* before
        cdef double visit, share
        self.rewind()
        memset(&self.means[0], 0, size * sizeof(double))
        for state in range(1, self.states):
            self.advance()
            row, edges, visit = self.level - 1, &self.edges[state * self.axes], 0
            for axis in range(self.axes):
                visit += edges[axis]
            mean = &self.means[(state & self.ring_mask) * size]
            memset(mean, 0, size * sizeof(double))
            for axis in range(self.axes):
                if edges[axis] == 0:
                    continue
                j, share = self.outcome[axis], edges[axis] / visit
                before = &self.means[((state - self.stride[axis]) & self.ring_mask) * size]
                add_multiple(mean, share, before, size)
                if j < self.equations:
                    add_multiple(mean + j * width, share, x + row * width, width)
                    add_multiple(histories + (row * self.equations + j) * size, edges[axis],
                                 before, size)


def sum_all(const int64_t[:, ::1] counts, const int64_t[::1] bounds, const double[:, ::1] indexes,
            const double[:, ::1] x, double[::1] log_sums, double[:, ::1] probabilities,
            double[:, :, ::1] histories):
    """Fill the outputs that pystatml.numerics.permutations describes; the last two may be None."""
    cdef bint first = probabilities is not None, second = histories is not None
    cdef Lattice lattice = Lattice(counts, histories.shape[2] if second else 0, first)
    cdef Py_ssize_t panel, row
    with nogil:
        for panel in range(counts.shape[0]):
            row = bounds[panel]
            lattice.lay_out(&counts[panel, 0])
            lattice.exponentiate(&indexes[row, 0], bounds[panel + 1] - row)
            log_sums[panel] = lattice.log_sum(first)
            if first:
                lattice.add_probabilities(&probabilities[row, 0])
            if second:
                lattice.add_histories(&x[row, 0], x.shape[1], &histories[row, 0, 0])
