"""The simulated likelihood of a mixed logit, one person and one tile of draws at a time.

A taste's index is its row of `loadings` times (1, z), for standardized draws z. The taste is the
index, or its exponential if it is lognormal. The coefficients are the tastes; in the space of
willingness to pay, all but the last are multiplied by the last. Each row of `x` is an
alternative less the reference alternative of its set, which has no row and a utility of zero.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memset

from draw_tiles cimport (
    LANES, add_products, add_tiles, combine, copy, dot, exponentiate, fill, invert, multiply, total,
    weigh_tile,
)
from halton cimport fill_halton
from vecmath cimport log_twice_tail, quantile_given, vexp, vlog

import numpy as np

# A product of this many denominators, each below the limit, cannot overflow.
cdef Py_ssize_t SETS_PER_LOGARITHM = 10
cdef double DENOMINATOR_LIMIT = 1e30

include "taste_draws.pxi"


@cython.final
cdef class Simulator:
    """The data, the parameters, and one thread's working space."""

    cdef const double[:, ::1] x, loadings
    cdef const int64_t[::1] set_bounds, person_bounds, is_lognormal
    cdef Draws dealer
    cdef bint is_wtp
    # `steady` counts the leading coefficients that are the same in every draw.
    cdef Py_ssize_t coefficients, steady, draws, padded_draws
    cdef list buffers
    # The person in hand.
    cdef Py_ssize_t first_set, sets, first_row, rows
    cdef double* normals  # a row of ones, then a row for each random coefficient
    cdef double* terms  # by row: the utility of the steady coefficients, then the other columns
    cdef double* pair_products  # of the columns of x, by pair and row
    cdef double peak  # the largest log likelihood of a draw so far, which scales the weights
    cdef double weight_sum
    # Tiles.
    cdef double* tastes  # by coefficient
    cdef double* betas  # ones, then the coefficients that are not steady
    cdef double* shares  # by row: the probabilities
    cdef double* reference_shares  # by set
    cdef double* set_means  # by set and coefficient: x weighted by the probabilities
    cdef double* slopes  # by coefficient: the log likelihood's derivative by the index
    cdef double* curvatures  # by pair: the likelihood's second derivative over itself, weighted
    cdef double* weights  # the log likelihoods of the draws, and then their weights

    def __init__(self, x, set_bounds, person_bounds, loadings, is_lognormal, is_wtp, Draws dealer):
        """`set_bounds` counts rows and `person_bounds` counts sets."""
        self.x, self.set_bounds, self.person_bounds = x, set_bounds, person_bounds
        self.loadings, self.is_lognormal, self.is_wtp = loadings, is_lognormal, is_wtp
        self.dealer, self.draws, self.padded_draws = dealer, dealer.count, dealer.padded_count
        self.coefficients = len(loadings)
        varies = loadings[:, 1:].any(axis=1) | (is_lognormal != 0) | is_wtp
        self.steady = np.append(varies, True).argmax()
        self.buffers = []

    cdef double* allocate(self, Py_ssize_t size) except NULL:
        """Ones, starting on a cache line."""
        cdef double[::1] buffer = np.ones(size + 8)
        self.buffers.append(buffer)
        return <double*>((<uintptr_t>&buffer[0] + 63) & ~(<uintptr_t>63))

    cdef prepare(self, Py_ssize_t start, Py_ssize_t stop, int order):
        cdef Py_ssize_t person, rows = 0, sets = 0, size = self.coefficients
        for person in range(start, stop):
            self.locate(person)
            rows, sets = max(rows, self.rows), max(sets, self.sets)
        self.normals = self.allocate(self.loadings.shape[1] * self.padded_draws)
        self.terms = self.allocate(rows * (1 + size - self.steady))
        self.tastes = self.allocate(size * LANES)
        self.betas = self.allocate((1 + size - self.steady) * LANES)
        self.shares = self.allocate(rows * LANES)
        self.reference_shares = self.allocate(sets * LANES)
        self.weights = self.allocate(LANES)
        if order >= 1:
            self.slopes = self.allocate(size * LANES)
        if order >= 2:
            self.pair_products = self.allocate(pair(size, 0) * rows)
            self.set_means = self.allocate(sets * size * LANES)
            self.curvatures = self.allocate(pair(size, 0) * LANES)

    def likelihood(
        self,
        Py_ssize_t start,
        Py_ssize_t stop,
        double[::1] values,
        const int64_t[:, ::1] places=None,
        double[:, ::1] scores=None,
        const double[::1] person_weights=None,
        double[:, ::1] hessian=None,
    ):
        """Fill in the persons' values and scores, and add to the Hessian's lower triangle.

        `places` holds each parameter's row and column in the loadings.
        """
        cdef int order = (scores is not None) + (hessian is not None)
        cdef Py_ssize_t person, size = places.shape[0] if order else 0
        cdef double* first = self.allocate(size + pair(size, 0))
        cdef double* second = first + size
        self.prepare(start, stop, order)
        with nogil:
            for person in range(start, stop):
                self.simulate(person, order, &places[0, 0] if order else NULL, size, first)
                values[person] = self.peak + log(self.weight_sum / self.draws)
                if order >= 1:
                    scale_into(&scores[person, 0], first, size, 1 / self.weight_sum)
                if order >= 2:
                    scale_into(second, second, pair(size, 0), 1 / self.weight_sum)
                    add_hessian(hessian, second, &scores[person, 0], person_weights[person])

    def conditional_means(self, Py_ssize_t start, Py_ssize_t stop, double[:, ::1] means):
        """Add to zeros each person's mean tastes, given that the references were chosen."""
        cdef Py_ssize_t person, tile, k, size = self.coefficients
        self.prepare(start, stop, 0)
        with nogil:
            for person in range(start, stop):
                self.take_up(person)
                for tile in range(self.padded_draws // LANES):
                    self.evaluate(tile * LANES, False)
                    self.weigh(tile * LANES, &means[person, 0], size)
                    for k in range(size):
                        means[person, k] += dot(self.weights, self.tastes + k * LANES)
                scale_into(&means[person, 0], &means[person, 0], size, 1 / self.weight_sum)

    def probabilities(
        self, Py_ssize_t start, Py_ssize_t stop, double[::1] of_references, double[::1] of_rows
    ):
        """Add to zeros the mean probabilities of the sets' references and of the rows."""
        cdef Py_ssize_t person, tile, i
        cdef double* weights
        self.prepare(start, stop, 0)
        weights = self.weights
        with nogil:
            for person in range(start, stop):
                self.take_up(person)
                for tile in range(self.padded_draws // LANES):
                    self.evaluate(tile * LANES, True)
                    for i in range(LANES):
                        weights[i] = (tile * LANES + i < self.draws) / <double>self.draws
                    for i in range(self.sets):
                        of_references[self.first_set + i] += dot(
                            weights, self.reference_shares + i * LANES
                        )
                    for i in range(self.rows):
                        of_rows[self.first_row + i] += dot(weights, self.shares + i * LANES)

    cdef void simulate(
        self, Py_ssize_t person, int order, const int64_t* places, Py_ssize_t size, double* sums
    ) noexcept nogil:
        """Weighted sums over the draws: of the first derivatives, and then of the second."""
        cdef Py_ssize_t tile, count = size + pair(size, 0) if order >= 2 else size
        memset(sums, 0, count * sizeof(double))
        self.take_up(person)
        if order >= 2:
            self.multiply_columns()
        for tile in range(self.padded_draws // LANES):
            self.evaluate(tile * LANES, order >= 1)
            self.weigh(tile * LANES, sums, count)
            if order >= 1:
                self.differentiate(order)
                self.add_first(self.normals + tile * LANES, places, size, sums)
            if order >= 2:
                self.add_second(self.normals + tile * LANES, places, size, sums + size)

    cdef void locate(self, Py_ssize_t person) noexcept nogil:
        self.first_set = self.person_bounds[person]
        self.sets = self.person_bounds[person + 1] - self.first_set
        self.first_row = self.set_bounds[self.first_set]
        self.rows = self.set_bounds[self.first_set + self.sets] - self.first_row

    cdef void take_up(self, Py_ssize_t person) noexcept nogil:
        cdef Py_ssize_t row, k, steady = self.steady, others = self.coefficients - self.steady
        cdef double* terms = self.terms
        self.locate(person)
        self.peak, self.weight_sum = -INFINITY, 0
        self.dealer.deal(person, self.normals + self.padded_draws)
        for k in range(steady):
            fill(self.tastes + k * LANES, self.loadings[k, 0])
        for row in range(self.first_row, self.first_row + self.rows):
            terms[0] = 0
            for k in range(steady):
                terms[0] += self.x[row, k] * self.loadings[k, 0]
            for k in range(others):
                terms[1 + k] = self.x[row, steady + k]
            terms += 1 + others

    cdef void multiply_columns(self) noexcept nogil:
        """With the sign that they have in the curvature."""
        cdef Py_ssize_t j, k, row
        cdef double* out = self.pair_products
        for j in range(self.coefficients):
            for k in range(j + 1):
                for row in range(self.first_row, self.first_row + self.rows):
                    out[0] = -self.x[row, j] * self.x[row, k]
                    out += 1

    cdef void find_betas(self, Py_ssize_t first_draw) noexcept nogil:
        cdef Py_ssize_t k, terms = self.loadings.shape[1], last = self.coefficients - 1
        cdef const double* z = self.normals + first_draw
        cdef double* taste
        for k in range(self.steady, self.coefficients):
            taste = self.tastes + k * LANES
            combine(taste, &self.loadings[k, 0], 1, z, self.padded_draws, terms)
            if self.is_lognormal[k]:
                exponentiate(taste, 1)
            copy(self.betas + (1 + k - self.steady) * LANES, taste)
        if self.is_wtp:
            for k in range(last):
                multiply(self.betas + (1 + k) * LANES, self.tastes + last * LANES)

    cdef void find_utilities(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t row, size = 1 + self.coefficients - self.steady
        for row in range(start, stop):
            combine(self.shares + row * LANES, self.terms + row * size, 1, self.betas, LANES, size)

    cdef void evaluate(self, Py_ssize_t first_draw, bint wants_shares) noexcept nogil:
        """The log likelihoods of a tile of draws, and the rows' probabilities if wanted."""
        cdef double product[LANES]
        cdef Py_ssize_t i
        self.find_betas(first_draw)
        self.find_utilities(0, self.rows)
        exponentiate(self.shares, self.rows)
        fill(self.weights, 0)
        fill(product, 1)
        for i in range(self.sets):
            self.share_out(i, product, wants_shares)
            if (i + 1) % SETS_PER_LOGARITHM == 0 or i + 1 == self.sets:
                subtract_logarithm(self.weights, product)

    cdef inline void share_out(
        self, Py_ssize_t i, double* product, bint wants_shares
    ) noexcept nogil:
        """Take the denominator of the person's set i into the product."""
        cdef double denominator[LANES]
        cdef Py_ssize_t start = self.set_bounds[self.first_set + i] - self.first_row
        cdef Py_ssize_t rows = self.set_bounds[self.first_set + i + 1] - self.first_row - start
        cdef double* shares = self.shares + start * LANES
        cdef double* reference = self.reference_shares + i * LANES
        fill(reference, 1)
        fill(denominator, 1)
        add_tiles(denominator, shares, rows)
        if not total(denominator) < DENOMINATOR_LIMIT:
            self.find_utilities(start, start + rows)
            shifted_exponentials(shares, rows, reference, self.weights)
            copy(denominator, reference)
            add_tiles(denominator, shares, rows)
        multiply(product, denominator)
        if wants_shares:
            invert(denominator)
            multiply(reference, denominator)
            for i in range(rows):
                multiply(shares + i * LANES, denominator)

    cdef void weigh(self, Py_ssize_t first_draw, double* sums, Py_ssize_t count) noexcept nogil:
        """Turn the log likelihoods into weights; a new peak rescales the sums made so far."""
        cdef double* weights = self.weights
        cdef double shrinkage, peak = self.peak
        cdef Py_ssize_t lane
        for lane in range(self.draws - first_draw, LANES):
            weights[lane] = -INFINITY
        for lane in range(LANES):
            peak = weights[lane] if weights[lane] > peak else peak
        if peak > self.peak:
            shrinkage = exp(self.peak - peak)
            scale_into(sums, sums, count, shrinkage)
            self.peak, self.weight_sum = peak, self.weight_sum * shrinkage
        for lane in range(LANES):
            weights[lane] = vexp(weights[lane] - peak)
        self.weight_sum += total(weights)

    cdef void differentiate(self, int order) noexcept nogil:
        """By the coefficients, and from there by the tastes and by their indexes."""
        cdef Py_ssize_t k
        self.find_slopes()
        if order >= 2:
            self.find_curvatures()
        if self.is_wtp:
            if order >= 2:
                self.curvatures_to_wtp()
            self.slopes_to_wtp()
        for k in range(self.coefficients):
            if self.is_lognormal[k]:
                self.to_logarithm(k, order)
        if order >= 2:
            for k in range(pair(self.coefficients, 0)):
                weigh_tile(self.curvatures + k * LANES, self.weights)

    cdef void find_slopes(self) noexcept nogil:
        cdef Py_ssize_t k, lane, size = self.coefficients
        cdef double* slope
        for k in range(size):
            slope = self.slopes + k * LANES
            combine(slope, &self.x[self.first_row, k], size, self.shares, LANES, self.rows)
            for lane in range(LANES):
                slope[lane] = -slope[lane]

    cdef void find_set_means(self) noexcept nogil:
        cdef Py_ssize_t i, k, start, rows, size = self.coefficients
        for i in range(self.sets):
            start = self.set_bounds[self.first_set + i]
            rows = self.set_bounds[self.first_set + i + 1] - start
            for k in range(size):
                combine(
                    self.set_means + (i * size + k) * LANES, &self.x[start, k], size,
                    self.shares + (start - self.first_row) * LANES, LANES, rows,
                )

    cdef void find_curvatures(self) noexcept nogil:
        """The product of two slopes, less the covariances of x within the sets."""
        cdef Py_ssize_t j, k, size = self.coefficients, rows = self.rows
        cdef double* means = self.set_means
        cdef double* out
        self.find_set_means()
        for j in range(size):
            for k in range(j + 1):
                out = self.curvatures + pair(j, k) * LANES
                combine(out, self.pair_products + pair(j, k) * rows, 1, self.shares, LANES, rows)
                add_products(out, means + j * LANES, means + k * LANES, size * LANES, self.sets)
                add_products(out, self.slopes + j * LANES, self.slopes + k * LANES, 0, 1)

    cdef inline double* curvature(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        return self.curvatures + pair(max(j, k), min(j, k)) * LANES

    cdef void slopes_to_wtp(self) noexcept nogil:
        cdef Py_ssize_t k, last = self.coefficients - 1
        add_products(self.slopes + last * LANES, self.tastes, self.slopes, LANES, last)
        for k in range(last):
            multiply(self.slopes + k * LANES, self.tastes + last * LANES)

    cdef void curvatures_to_wtp(self) noexcept nogil:
        """It reads the slopes by the coefficients."""
        cdef Py_ssize_t j, k, last = self.coefficients - 1
        cdef double* scale = self.tastes + last * LANES
        cdef double* edge = self.curvature(last, 0)
        cdef double* corner = self.curvature(last, last)
        add_products(corner, self.tastes, edge, LANES, last)
        for k in range(last):
            for j in range(last):
                add_products(edge + k * LANES, self.tastes + j * LANES, self.curvature(j, k), 0, 1)
        add_products(corner, self.tastes, edge, LANES, last)
        for k in range(last):
            multiply(edge + k * LANES, scale)
            add_tiles(edge + k * LANES, self.slopes + k * LANES, 1)
        for k in range(pair(last, 0)):
            multiply(self.curvatures + k * LANES, scale)
            multiply(self.curvatures + k * LANES, scale)

    cdef void to_logarithm(self, Py_ssize_t k, int order) noexcept nogil:
        """From derivatives by taste k to those by its logarithm."""
        cdef Py_ssize_t j
        cdef double* taste = self.tastes + k * LANES
        multiply(self.slopes + k * LANES, taste)
        if order >= 2:
            for j in range(self.coefficients):
                multiply(self.curvature(j, k), taste)
            multiply(self.curvature(k, k), taste)
            add_tiles(self.curvature(k, k), self.slopes + k * LANES, 1)

    cdef void add_first(
        self, const double* z, const int64_t* places, Py_ssize_t size, double* sums
    ) noexcept nogil:
        cdef double weighted[LANES]
        cdef Py_ssize_t p
        for p in range(size):
            copy(weighted, self.slopes + places[2 * p] * LANES)
            weigh_tile(weighted, self.weights)
            sums[p] += dot(weighted, z + places[2 * p + 1] * self.padded_draws)

    cdef void add_second(
        self, const double* z, const int64_t* places, Py_ssize_t size, double* sums
    ) noexcept nogil:
        cdef double products[LANES]
        cdef const double* curvature
        cdef const double* left
        cdef Py_ssize_t p, q, lane
        for p in range(size):
            left = z + places[2 * p + 1] * self.padded_draws
            for q in range(p + 1):
                curvature = self.curvature(places[2 * p], places[2 * q])
                for lane in range(LANES):
                    products[lane] = curvature[lane] * left[lane]
                sums[pair(p, q)] += dot(products, z + places[2 * q + 1] * self.padded_draws)


cdef inline Py_ssize_t pair(Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """The place in a lower triangle that is packed by rows."""
    return row * (row + 1) // 2 + column


cdef inline void scale_into(
    double* out, const double* values, Py_ssize_t count, double factor
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = values[i] * factor


cdef inline void subtract_logarithm(double* out, double* product) noexcept nogil:
    """The product starts afresh."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] -= vlog(product[lane])
    fill(product, 1)


cdef void shifted_exponentials(
    double* utilities, Py_ssize_t rows, double* reference, double* log_likelihood
) noexcept nogil:
    """The slower way for a set, which takes out the largest utility and so cannot overflow."""
    cdef double largest[LANES]
    cdef Py_ssize_t row, lane
    fill(largest, 0)
    for row in range(rows):
        for lane in range(LANES):
            largest[lane] = max(largest[lane], utilities[row * LANES + lane])
    for lane in range(LANES):
        log_likelihood[lane] -= largest[lane]
        reference[lane] = vexp(-largest[lane])
    for row in range(rows):
        for lane in range(LANES):
            utilities[row * LANES + lane] = vexp(utilities[row * LANES + lane] - largest[lane])


cdef void add_hessian(
    double[:, ::1] hessian, const double* second, const double* score, double weight
) noexcept nogil:
    cdef Py_ssize_t p, q
    for p in range(hessian.shape[0]):
        for q in range(p + 1):
            hessian[p, q] += weight * (second[pair(p, q)] - score[p] * score[q])
