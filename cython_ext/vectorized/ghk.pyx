"""The GHK simulator of log Pr(L z < bounds), with its exact gradient and Hessian.

For each draw, limit[j] = (bounds[j] - sum over k < j of L[j, k] draw[k]) / L[j, j], draw[j] is a
normal truncated above at limit[j], and the weight is the product of the masses below the limits.
Derivatives are by the bounds and then the lower triangle of L, row by row. The algebra is in
docs/methods/ghk.md.
"""

cimport cython
from libc.math cimport INFINITY, exp, isinf, log
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy

cimport vecmath as vm
from ghk_steps cimport add_product, clamped, fill_normal_tables, normal_masses, truncated_draws
from halton cimport fill_halton
from runs cimport (
    LANES, add_dots, add_multiple, combine, dot, fill, set_multiple, set_product, total,
)

import numpy as np

include "case_points.pxi"

fill_normal_tables()

cdef enum:
    TILE = 128  # draws at a time, so that the working rows stay in the cache

ctypedef double[TILE] Row

# Outside logs, limits are clamped. That cannot show in a total weight above SMALLEST_TOTAL.
cdef double FARTHEST = 36
cdef double SMALLEST_TOTAL = 1e-250


cdef inline Py_ssize_t triangle(Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return row * (row + 1) // 2 + column


@cython.final
cdef class Simulator:
    """The working memory of one thread. `order` is the highest derivative that is wanted."""

    cdef Points points
    cdef int order
    cdef Py_ssize_t most, size, lanes, slots
    cdef const double* bounds
    cdef const double* factor
    # The sums over draws of the weight and its derivatives, in units of exp(log_unit).
    cdef double total, log_unit
    cdef double[::1] first
    cdef double[:, ::1] second

    cdef double first_mass
    cdef double[::1] multipliers
    cdef double[:, ::1] memory
    cdef Row* unused
    cdef double* weight
    cdef double* mass
    cdef double* pulled  # weight * pull
    cdef double* coupling
    cdef double* scratch
    cdef Row* limit
    cdef Row* draw  # preceded by a row of -1, so that the partners lie together
    cdef Row* mills  # d log(mass) / d limit
    cdef Row* slope  # d draw / d limit
    cdef Row* pull  # -d log(weight) / d bound
    cdef Row* curvature  # the second derivative of log(weight) that arises at this limit
    cdef Row* limit_shift  # -d limit[j] / d bound[i], at triangle(j, i)
    cdef Row* draw_shift  # likewise for the draw

    def __init__(self, Points points, Py_ssize_t most, int order):
        self.points, self.most, self.order = points, most, order
        self.slots = most + triangle(most, 0)
        self.first = np.empty(self.slots if order > 0 else 0)
        self.second = np.empty((self.slots if order > 1 else 0, self.slots))
        self.multipliers = np.empty(most + 1)
        self.memory = np.empty((7 + 6 * most + 2 * triangle(most, 0), TILE))
        # Rows start on cache lines, so that no vector straddles two.
        self.unused = <Row*>((<uintptr_t>&self.memory[0, 0] + 63) // 64 * 64)
        self.weight, self.mass = self.row(), self.row()
        self.pulled, self.coupling, self.scratch = self.row(), self.row(), self.row()
        self.limit, self.mills = self.rows(most), self.rows(most)
        self.draw = self.rows(most + 1) + 1
        self.slope, self.pull, self.curvature = self.rows(most), self.rows(most), self.rows(most)
        self.limit_shift = self.rows(triangle(most, 0))
        self.draw_shift = self.rows(triangle(most, 0))
        fill(<double*>self.draw - TILE, -1, TILE)

    cdef Row* rows(self, Py_ssize_t count) noexcept:
        self.unused += count
        return self.unused - count

    cdef double* row(self) noexcept:
        return <double*>self.rows(1)

    def run(
        self,
        const double[:, ::1] bounds,
        const double[:, :, ::1] factors,
        const int64_t[::1] factor_of,
        const int64_t[::1] sizes,
        const int64_t[::1] cases,
        double[::1] values,
        double[:, ::1] gradients,
        double[:, :, ::1] hessians,
    ):
        cdef Py_ssize_t i
        with nogil:
            for i in range(bounds.shape[0]):
                self.size, self.bounds = sizes[i], &bounds[i, 0]
                self.factor = &factors[factor_of[i], 0, 0]
                values[i] = self.log_probability(cases[i])
                if self.order > 0:
                    self.write_gradient(&gradients[i, 0])
                if self.order > 1:
                    self.write_hessian(&hessians[i, 0, 0], &gradients[i, 0])

    cdef inline double entry(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        return self.factor[row * self.most + column]

    cdef inline Py_ssize_t slot(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """The place of L[row, column] among the derivatives. Column -1 is the row's bound."""
        return row if column < 0 else self.most + triangle(row, column)

    cdef inline double* partner(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """What that parameter multiplies in: L[row] . (draws, limit) - bound = 0."""
        return &self.limit[row][0] if column == row else &self.draw[column][0]

    cdef void add_partner_dots(
        self, double* sums, const double* x, Py_ssize_t row, Py_ssize_t last
    ) noexcept nogil:
        """Add x . partner to the slots of the row's parameters, from its bound to column `last`."""
        cdef Py_ssize_t k, draws = min(last + 1, row)
        cdef double* dots = &self.multipliers[0]
        fill(dots, 0, draws + 1)
        add_dots(dots, 1, x, <double*>self.draw - TILE, TILE, draws + 1, self.lanes)
        for k in range(-1, draws):
            sums[self.slot(row, k)] += dots[k + 1]
        if last == row:
            sums[self.slot(row, row)] += dot(x, self.limit[row], self.lanes)

    cdef double log_probability(self, int64_t case) noexcept nogil:
        cdef Py_ssize_t draws = self.points.total if self.size > 1 else 1
        self.points.deal(case, self.size - 1)
        self.add_draws(draws, False)
        if self.total < SMALLEST_TOTAL:
            self.add_draws(draws, True)
        return log(self.total / draws) + self.log_unit

    cdef void add_draws(self, Py_ssize_t draws, bint in_logs) noexcept nogil:
        cdef Py_ssize_t start = 0, used
        self.total, self.log_unit = 0, -INFINITY if in_logs else 0
        fill(&self.first[0], 0, self.first.shape[0])
        fill(&self.second[0, 0], 0, self.second.shape[0] * self.slots)
        while start < draws:
            used = min(<Py_ssize_t>TILE, draws - start)
            self.lanes = (used + LANES - 1) // LANES * LANES
            if in_logs:
                self.forward_in_logs(start)
                self.leave_logs(used)
            else:
                self.forward(start)
            fill(self.weight + used, 0, self.lanes - used)
            self.total += total(self.weight, self.lanes)
            if self.order > 0:
                self.add_gradient()
            if self.order > 1:
                self.add_hessian()
            start += used

    cdef void set_limits(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        cdef double scale = 1 / self.entry(j, j)
        cdef double* factors = &self.multipliers[0]
        for k in range(j):
            factors[k] = -scale * self.entry(j, k)
        combine(self.limit[j], scale * self.bounds[j], factors, self.draw[0], TILE, j, self.lanes)

    cdef void forward(self, Py_ssize_t start) noexcept nogil:
        cdef Py_ssize_t j
        cdef double* mills
        cdef double* slope
        if self.size == 0:
            fill(self.weight, 1, self.lanes)
        for j in range(self.size):
            mills = &self.mills[j][0] if self.order > 0 else NULL
            slope = &self.slope[j][0] if self.order > 0 else NULL
            if j:
                self.set_limits(j)
                normal_masses(self.weight, self.mass, mills, self.limit[j], -FARTHEST, self.lanes)
            else:
                self.set_first_masses(start == 0)
            if j < self.size - 1:
                truncated_draws(self.draw[j], slope, &self.points.rows[j, start], self.mass, mills,
                                self.lanes)

    cdef void set_first_masses(self, bint is_first_tile) noexcept nogil:
        """The first limit is the same for all draws, and no later tile is longer than the first."""
        cdef double unused = 1
        if is_first_tile:
            self.limit[0][0] = self.bounds[0] / self.entry(0, 0)
            normal_masses(&unused, &self.first_mass, self.mills[0], self.limit[0], -FARTHEST, 1)
            fill(self.limit[0], self.limit[0][0], self.lanes)
            fill(self.mills[0], self.mills[0][0], self.lanes)
        fill(self.mass, self.first_mass, self.lanes)
        fill(self.weight, self.first_mass, self.lanes)

    cdef void forward_in_logs(self, Py_ssize_t start) noexcept nogil:
        """As `forward`, but slow, good for any limits, and leaving the weights in logs."""
        cdef Py_ssize_t i, j
        cdef double log_mass, uniform
        fill(self.weight, 0, self.lanes)
        for j in range(self.size):
            self.set_limits(j)
            for i in range(self.lanes):
                self.limit[j][i] = clamped(self.limit[j][i], -INFINITY, FARTHEST)
                log_mass = vm.log_normal_cdf(self.limit[j][i])
                self.weight[i] += log_mass
                self.mills[j][i] = vm.mills_ratio(self.limit[j][i])
                if j < self.size - 1:
                    uniform = clamped(self.points.rows[j, start + i], 1e-300, 0.9999999999999999)
                    self.draw[j][i] = vm.quantile_of_log(log(uniform) + log_mass)
                    self.slope[j][i] = self.mills[j][i] / vm.mills_ratio(self.draw[j][i])

    cdef void leave_logs(self, Py_ssize_t used) noexcept nogil:
        """Express the weights and the sums so far in units of the largest weight yet seen."""
        cdef Py_ssize_t i
        cdef double* second = &self.second[0, 0]
        cdef double loss, peak = max(self.log_unit, -1e308)
        for i in range(used):
            peak = max(peak, self.weight[i])
        for i in range(used):
            self.weight[i] = exp(self.weight[i] - peak)
        loss, self.log_unit = exp(self.log_unit - peak), peak
        self.total *= loss
        set_multiple(&self.first[0], loss, &self.first[0], self.first.shape[0])
        set_multiple(second, loss, second, self.second.shape[0] * self.slots)

    cdef void add_gradient(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size - 1, -1, -1):
            self.pull_back(j)
            self.add_partner_dots(&self.first[0], self.pulled, j, j - 1)

    cdef void pull_back(self, Py_ssize_t j) noexcept nogil:
        """A step of the reverse pass: pull[j], `pulled` and curvature[j], from later pulls."""
        cdef Py_ssize_t i, k, n = self.lanes, later = self.size - 1 - j
        cdef double scale = -1 / self.entry(j, j)
        cdef double* onward = self.scratch  # d log(weight) / d draw
        cdef double* pull = self.pull[j]
        cdef double* pulled = self.pulled
        cdef const double* mills = self.mills[j]
        cdef const double* slope = &self.slope[j][0] if later else onward
        cdef const double* weight = self.weight
        for k in range(later):
            self.multipliers[k] = self.entry(j + 1 + k, j)
        combine(onward, 0, &self.multipliers[0], pull + TILE, TILE, later, n)
        for i in range(n):
            pull[i] = scale * (mills[i] + onward[i] * slope[i])
            pulled[i] = weight[i] * pull[i]
        if self.order > 1:
            self.set_curvature(j, onward)

    cdef void set_curvature(self, Py_ssize_t j, const double* onward) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* curvature = self.curvature[j]
        cdef double* mills = self.mills[j]
        cdef double* limit = self.limit[j]
        cdef double* draw = self.draw[j]
        cdef double* slope = self.slope[j]
        for i in range(self.lanes):
            curvature[i] = -mills[i] * (limit[i] + mills[i])
        if j < self.size - 1:
            for i in range(self.lanes):
                curvature[i] += onward[i] * slope[i] * (draw[i] * slope[i] - limit[i])

    cdef void add_hessian(self) noexcept nogil:
        cdef Py_ssize_t row, other, column
        for row in range(self.size):
            for other in range(row + 1):
                self.set_shifts(row, other)
        for row in range(self.size):
            set_product(self.pulled, self.weight, self.pull[row], self.lanes)
            for other in range(row + 1):
                self.set_coupling(row, other)
                for column in range(-1, row + 1):
                    self.add_second_derivatives(row, column, other)

    cdef void set_shifts(self, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t k, n = self.lanes
        cdef double scale = -1 / self.entry(j, j)
        cdef double* shift = self.limit_shift[triangle(j, i)]
        fill(shift, scale if i == j else 0, n)
        for k in range(i, j):
            add_multiple(shift, scale * self.entry(j, k), self.draw_shift[triangle(k, i)], n)
        if j < self.size - 1:
            set_product(self.draw_shift[triangle(j, i)], shift, self.slope[j], n)

    cdef void set_coupling(self, Py_ssize_t row, Py_ssize_t other) noexcept nogil:
        """The second derivative of the weight by two bounds."""
        cdef Py_ssize_t j, n = self.lanes
        set_product(self.coupling, self.pull[row], self.pull[other], n)
        for j in range(row, self.size):
            set_product(self.scratch, self.curvature[j], self.limit_shift[triangle(j, row)], n)
            add_product(self.coupling, self.scratch, self.limit_shift[triangle(j, other)], n)
        set_product(self.coupling, self.coupling, self.weight, n)

    cdef void add_second_derivatives(
        self, Py_ssize_t row, Py_ssize_t column, Py_ssize_t other
    ) noexcept nogil:
        """Those by L[row, column] and each parameter of row `other` that comes no later."""
        cdef Py_ssize_t n = self.lanes
        cdef Row* shifts = self.limit_shift if column == row else self.draw_shift
        cdef double* sums = &self.second[self.slot(row, column), 0]
        set_product(self.scratch, self.coupling, self.partner(row, column), n)
        if column >= other:
            add_product(self.scratch, self.pulled, shifts[triangle(column, other)], n)
        self.add_partner_dots(sums, self.scratch, other, other if other < row else column)

    cdef void write_gradient(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t a, j, k
        cdef double rest
        for a in range(self.slots):
            gradient[a] = self.first[a] / self.total
        # Scaling a row with its bound changes nothing, which gives the derivative by the diagonal.
        for j in range(self.size):
            rest = 0 if isinf(self.bounds[j]) else self.bounds[j] * gradient[j]
            for k in range(j):
                rest += self.entry(j, k) * gradient[self.slot(j, k)]
            gradient[self.slot(j, j)] = -rest / self.entry(j, j)

    cdef void write_hessian(self, double* hessian, const double* gradient) noexcept nogil:
        cdef Py_ssize_t a, b, j
        cdef double summed
        for a in range(self.slots):
            for b in range(self.slots):
                # Each pair was summed once, on one side of the diagonal or the other.
                summed = self.second[a, b] + (self.second[b, a] if a != b else 0)
                hessian[a * self.slots + b] = summed / self.total - gradient[a] * gradient[b]
        # A diagonal element moves its own partner, so that term counts twice.
        for j in range(self.size):
            a = self.slot(j, j)
            hessian[a * self.slots + a] -= gradient[a] / self.entry(j, j)
