"""The conditional logits of several classes of tastes, summed over each person's choice sets.

A tile holds LANES choice sets. Each of its slots is a rejected alternative less the chosen one,
whose utility is therefore zero. All the classes use a tile while it is in the cache.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t

from draw_tiles cimport (
    LANES, add_long_dot, add_products, add_tiles, combine, copy, exponentiate, fill, total,
)
from vecmath cimport vexp

import numpy as np

# The product of two numbers below this is finite.
cdef double HUGE = 1e150


@cython.final
cdef class ChoiceSets:
    """A block of persons, and the working space of the one thread that has it."""

    cdef const double[:, :, ::1] x
    cdef const int64_t[::1] bounds
    cdef const double[:, ::1] rejected
    cdef const int64_t[:, ::1] persons
    cdef Py_ssize_t terms, step, width
    cdef double[:, ::1] shares  # slots x LANES
    cdef double[:, ::1] weighted  # slots x LANES
    cdef double[:, ::1] means  # terms x LANES
    cdef const double* slots  # of the tile in hand, which has `width` of them

    def __init__(self, x, bounds, rejected, persons):
        """`x` is terms x slots x LANES, and tile t has the slots from bounds[t] to bounds[t + 1].
        `rejected` and `persons` (tiles x LANES) say how many of these a set uses, and whose it is.
        A tile's first set is its smallest.
        """
        self.x, self.bounds, self.rejected, self.persons = x, bounds, rejected, persons
        self.terms, self.step = self.x.shape[0], self.x.shape[1] * LANES
        width = np.diff(bounds).max() + 1
        self.shares, self.weighted = np.empty((2, width, LANES))
        self.means = np.empty((self.terms, LANES))

    def add_values(self, const double[:, ::1] tastes, double[:, ::1] logs, double[:, ::1] divisors):
        """A person's log probability is that in `logs` less the log of that in `divisors`, so that
        few logarithms are taken. Both are classes x persons, and `tastes` is classes x terms.
        """
        cdef double top[LANES]
        cdef double sums[LANES]
        cdef Py_ssize_t tile, number, lane
        cdef const int64_t* persons
        cdef double* products
        cdef double product
        with nogil:
            for tile in range(self.persons.shape[0]):
                persons = &self.persons[tile, 0]
                for number in range(tastes.shape[0]):
                    if self.find_odds(tile, &tastes[number, 0], top, sums):
                        subtract_by_person(&logs[number, 0], persons, top, False)
                    products = &divisors[number, 0]
                    for lane in range(LANES):
                        product = products[persons[lane]] * sums[lane]
                        if product > HUGE:
                            logs[number, persons[lane]] -= log(product)
                            product = 1
                        products[persons[lane]] = product

    def add_derivatives(
        self,
        const double[:, ::1] tastes,
        double[:, :, ::1] scores,
        const double[:, ::1] weights=None,
        double[:, :, :, ::1] hessians=None,
    ):
        """Add to the scores (classes x terms x persons), and to the lower triangles of the
        Hessians (classes x terms x terms x 4 partial sums) under `weights` (classes x persons).
        """
        cdef double own_weights[LANES]
        cdef Py_ssize_t tile, number, term, lane
        cdef const int64_t* persons
        cdef bint is_in_order, with_hessians = hessians is not None
        with nogil:
            for tile in range(self.persons.shape[0]):
                persons = &self.persons[tile, 0]
                is_in_order = is_run(persons)
                for number in range(tastes.shape[0]):
                    self.find_means(tile, &tastes[number, 0])
                    for term in range(self.terms):
                        subtract_by_person(
                            &scores[number, term, 0], persons, &self.means[term, 0], is_in_order
                        )
                    if with_hessians:
                        for lane in range(LANES):
                            own_weights[lane] = weights[number, persons[lane]]
                        self.subtract_covariance(&hessians[number, 0, 0, 0], own_weights)

    cdef inline bint find_odds(
        self, Py_ssize_t tile, const double* tastes, double* top, double* sums
    ) noexcept nogil:
        """The slots' odds in `shares`, and their `sums` with the chosen alternative's.

        Returns whether the utilities had to be measured from `top`.
        """
        cdef double* shares = &self.shares[0, 0]
        self.find_utilities(tile, tastes)
        exponentiate(shares, self.width)
        fill(sums, 1)
        add_tiles(sums, shares, self.width)
        if total(sums) < HUGE:
            return False
        self.find_utilities(tile, tastes)
        self.shift_odds(top, sums)
        return True

    cdef inline void find_utilities(self, Py_ssize_t tile, const double* tastes) noexcept nogil:
        """In `shares`, where a slot that its set does not use gets odds of zero."""
        cdef Py_ssize_t slot, lane
        cdef const double* rejected = &self.rejected[tile, 0]
        cdef double* share
        cdef double place
        self.slots = &self.x[0, self.bounds[tile], 0]
        self.width = self.bounds[tile + 1] - self.bounds[tile]
        for slot in range(self.width):
            share, place = &self.shares[slot, 0], slot
            combine(share, tastes, 1, self.slots + slot * LANES, self.step, self.terms)
            if place >= rejected[0]:  # the sets are in the order of their sizes
                for lane in range(LANES):
                    share[lane] = share[lane] if place < rejected[lane] else -1e300

    cdef void shift_odds(self, double* top, double* sums) noexcept nogil:
        """Where the odds overflow, measure the utilities from each set's highest."""
        cdef Py_ssize_t slot, lane
        fill(top, 0)
        for lane in range(LANES):
            for slot in range(self.width):
                top[lane] = max(top[lane], self.shares[slot, lane])
            sums[lane] = vexp(-top[lane])
            for slot in range(self.width):
                self.shares[slot, lane] = vexp(self.shares[slot, lane] - top[lane])
                sums[lane] += self.shares[slot, lane]

    cdef inline void find_means(self, Py_ssize_t tile, const double* tastes) noexcept nogil:
        """The probabilities of the slots, and the terms' means under them."""
        cdef double top[LANES]
        cdef double factors[LANES]
        cdef Py_ssize_t slot, term, lane
        cdef double* shares = &self.shares[0, 0]
        self.find_odds(tile, tastes, top, factors)
        for lane in range(LANES):
            factors[lane] = 1 / factors[lane]
        for slot in range(self.width):
            for lane in range(LANES):
                shares[slot * LANES + lane] *= factors[lane]
        for term in range(self.terms):
            fill(&self.means[term, 0], 0)
            add_products(
                &self.means[term, 0], shares, self.slots + term * self.step, LANES, self.width
            )

    cdef inline void subtract_covariance(
        self, double* hessian, const double* weights
    ) noexcept nogil:
        """Of two terms, only one need be centred."""
        cdef double products[LANES]
        cdef Py_ssize_t j, k, slot, lane
        cdef double* weighted = &self.weighted[0, 0]
        cdef const double* mean
        cdef const double* share
        cdef const double* column
        for j in range(self.terms):
            mean = &self.means[j, 0]
            for slot in range(self.width):
                share, column = &self.shares[slot, 0], self.slots + j * self.step + slot * LANES
                for lane in range(LANES):
                    products[lane] = weights[lane] * share[lane] * (mean[lane] - column[lane])
                copy(weighted + slot * LANES, products)
            for k in range(j + 1):
                add_long_dot(
                    hessian + 4 * (j * self.terms + k), weighted, self.slots + k * self.step,
                    self.width * LANES,
                )


cdef inline void subtract_by_person(
    double* totals, const int64_t* persons, const double* tile, bint are_consecutive
) noexcept nogil:
    cdef Py_ssize_t lane
    if are_consecutive:
        totals += persons[0]
        for lane in range(LANES):
            totals[lane] -= tile[lane]
    else:
        for lane in range(LANES):
            totals[persons[lane]] -= tile[lane]


cdef inline bint is_run(const int64_t* persons) noexcept nogil:
    cdef Py_ssize_t lane
    cdef int64_t gaps = 0
    for lane in range(LANES):
        gaps |= persons[lane] - persons[0] - lane
    return gaps == 0
