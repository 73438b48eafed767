"""Draws permutations of each panel's outcomes without replacement, and sums over those drawn.

The sequences of all panels lie end to end, a byte for each row; a panel's first is the observed.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

import numpy as np

cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15


cdef bint insert(int64_t* table, uint64_t size, int64_t rank) noexcept nogil:
    """Add to a hash set whose free places hold -1, and say whether the rank is new."""
    cdef uint64_t place = (<uint64_t>rank * GOLDEN_RATIO >> 16) % size
    while table[place] >= 0:
        if table[place] == rank:
            return False
        place = place + 1 if place + 1 < size else 0
    table[place] = rank
    return True


cdef void unrank(int64_t rank, int64_t total, const uint8_t* observed, Py_ssize_t rows,
                 uint8_t* sequence) noexcept nogil:
    """The permutation with this place in lexicographic order, out of `total`."""
    cdef int64_t[256] left
    cdef int64_t beginning_so, remaining
    cdef Py_ssize_t row, j, highest = 0
    for row in range(rows):
        highest = max(highest, observed[row])
    memset(left, 0, (highest + 1) * sizeof(int64_t))
    for row in range(rows):
        left[observed[row]] += 1
    for row in range(rows):
        remaining = rows - row
        for j in range(highest + 1):
            # total * left / remaining is whole, but the product might overflow.
            beginning_so = total // remaining * left[j] + total % remaining * left[j] // remaining
            if rank < beginning_so:
                break
            rank -= beginning_so
        sequence[row], total = j, beginning_so
        left[j] -= 1


cdef void draw_panel(const uint8_t* observed, Py_ssize_t rows, int64_t total, int64_t draws,
                     const double* uniforms, int64_t* table, uint8_t* sequence) noexcept nogil:
    """Floyd's sample of the ranks but the last, which stands in if the observed one is drawn."""
    cdef int64_t draw, rank, highest
    memset(table, 0xFF, 2 * draws * sizeof(int64_t))
    memcpy(sequence, observed, rows)
    for draw in range(draws):
        highest = total - 1 - draws + draw
        rank = min(<int64_t>(uniforms[draw] * (highest + 1)), highest)
        if not insert(table, 2 * draws, rank):
            rank = highest
            insert(table, 2 * draws, rank)
        sequence += rows
        unrank(rank, total, observed, rows, sequence)
        if memcmp(sequence, observed, rows) == 0:
            unrank(total - 1, total, observed, rows, sequence)


def draw(const uint8_t[::1] outcome, const int64_t[::1] bounds, const int64_t[::1] totals,
         const int64_t[::1] draws, const double[::1] uniforms, uint8_t[::1] sequences):
    """Write each panel's own sequence and `draws` others, out of `totals`; one uniform for each."""
    cdef int64_t[::1] table = np.empty(2 * np.max(draws) + 1, np.int64)
    cdef Py_ssize_t panel, rows, used = 0, written = 0
    with nogil:
        for panel in range(totals.shape[0]):
            rows = bounds[panel + 1] - bounds[panel]
            draw_panel(&outcome[bounds[panel]], rows, totals[panel], draws[panel],
                       &uniforms[used], &table[0], &sequences[written])
            used += draws[panel]
            written += (draws[panel] + 1) * rows


cdef double share_out(const uint8_t* sequences, Py_ssize_t count, Py_ssize_t rows,
                      const double* indexes, Py_ssize_t equations, double* shares) noexcept nogil:
    """The log of the sum over the sequences, and each one's share of the sum."""
    cdef Py_ssize_t i, row, j
    cdef double total, top = -INFINITY
    for i in range(count):
        total = 0
        for row in range(rows):
            j = sequences[i * rows + row]
            total += indexes[row * equations + min(j, equations - 1)] * (j < equations)
        shares[i], top = total, max(top, total)
    total = 0
    for i in range(count):
        shares[i] = exp(shares[i] - top)
        total += shares[i]
    for i in range(count):
        shares[i] /= total
    return top + log(total)


cdef void add_history(const uint8_t* sequence, double share, Py_ssize_t rows, const double* x,
                      Py_ssize_t width, Py_ssize_t equations, double* statistic,
                      double* histories) noexcept nogil:
    cdef Py_ssize_t row, j, k, size = equations * width
    memset(statistic, 0, size * sizeof(double))
    for row in range(rows):
        j = sequence[row]
        if j < equations:
            for k in range(size):
                histories[(row * equations + j) * size + k] += statistic[k]
            for k in range(width):
                statistic[j * width + k] += share * x[row * width + k]


def sum_drawn(const uint8_t[::1] sequences, const int64_t[::1] draws, const int64_t[::1] bounds,
              const double[:, ::1] indexes, const double[:, ::1] x, double[::1] log_sums,
              double[:, ::1] probabilities, double[:, :, ::1] histories):
    """Fill the outputs that pystatml.numerics.permutations describes; the last two may be None."""
    cdef bint first = probabilities is not None, second = histories is not None
    cdef Py_ssize_t panel, i, row, start, rows, equations = indexes.shape[1]
    cdef double[::1] shares = np.empty(np.max(draws) + 1)
    cdef double[::1] statistic = np.empty(equations * x.shape[1] + 1)
    cdef const uint8_t* sequence = &sequences[0]
    with nogil:
        for panel in range(draws.shape[0]):
            start, rows = bounds[panel], bounds[panel + 1] - bounds[panel]
            log_sums[panel] = share_out(sequence, draws[panel] + 1, rows, &indexes[start, 0],
                                        equations, &shares[0])
            for i in range(draws[panel] + 1):
                for row in range(rows if first else 0):
                    if sequence[row] < equations:
                        probabilities[start + row, sequence[row]] += shares[i]
                if second:
                    add_history(sequence, shares[i], rows, &x[start, 0], x.shape[1], equations,
                                &statistic[0], &histories[start, 0, 0])
                sequence += rows
