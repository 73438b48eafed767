"""The GHK simulator of log Pr(L z < bounds), with its exact gradient and Hessian.

For each draw, limit[j] = (bounds[j] - sum over k < j of L[j, k] draw[k]) / L[j, j], draw[j] is a
normal truncated above at limit[j], and the weight is the product of the masses below the limits.
Derivatives are by the bounds and then the lower triangle of L, row by row. The algebra is in
docs/methods/ghk.md.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy

cimport vecmath as vm
from ghk_steps cimport add_product, clamped, normal_masses, truncated_draws
from halton cimport fill_halton
from runs cimport LANES, add_multiple, dot, fill, set_multiple, set_product, total

import numpy as np

cdef enum:
    TILE = 128  # draws at a time, so that the working rows stay in the cache

ctypedef double[TILE] Row

# Outside logs, limits are clamped. That cannot show in a total weight above SMALLEST_TOTAL.
cdef double FARTHEST = 36
cdef double SMALLEST_TOTAL = 1e-250


cdef inline Py_ssize_t triangle(Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return row * (row + 1) // 2 + column


@cython.final
cdef class Points:
    """One case's uniforms at a time: a row for each dimension but the last."""

    cdef Py_ssize_t count, total
    cdef int64_t burn
    cdef const int64_t[::1] primes
    cdef const double[:, :, ::1] given
    cdef double[:, ::1] rows

    def __init__(self, count, antithetics, burn, primes, given):
        """A prime of 0 stands for Hammersley's evenly spaced coordinate."""
        self.count, self.total = count, count * (2 if antithetics else 1)
        self.burn, self.primes, self.given = burn, primes, given
        self.rows = np.full((len(primes), self.total + LANES), 0.5)
        if len(primes) and primes[0] == 0:
            np.asarray(self.rows)[0, :count] = (np.arange(count) + 0.5) / count

    cdef void deal(self, int64_t case, Py_ssize_t dimensions) noexcept nogil:
        cdef Py_ssize_t i, j, count = self.count
        cdef double* row
        for j in range(dimensions):
            row = &self.rows[j, 0]
            if self.given is not None:
                memcpy(row, &self.given[case, j, 0], count * sizeof(double))
            elif self.primes[j]:
                fill_halton(row, self.primes[j], self.burn + case * count + 1, count)
            for i in range(self.total - count):
                row[count + i] = 1 - row[i]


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

    cdef double[:, ::1] memory
    cdef Row* unused
    cdef double* weight
    cdef double* mass
    cdef double* minus_one
    cdef double* pulled  # weight * pull
    cdef double* coupling
    cdef double* scratch
    cdef Row* limit
    cdef Row* draw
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
        self.memory = np.empty((7 + 6 * most + 2 * triangle(most, 0), TILE))
        # Rows start on cache lines, so that no vector straddles two.
        self.unused = <Row*>((<uintptr_t>&self.memory[0, 0] + 63) // 64 * 64)
        self.weight, self.mass, self.minus_one = self.row(), self.row(), self.row()
        self.pulled, self.coupling, self.scratch = self.row(), self.row(), self.row()
        self.limit, self.draw, self.mills = self.rows(most), self.rows(most), self.rows(most)
        self.slope, self.pull, self.curvature = self.rows(most), self.rows(most), self.rows(most)
        self.limit_shift = self.rows(triangle(most, 0))
        self.draw_shift = self.rows(triangle(most, 0))
        fill(self.minus_one, -1, TILE)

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
        if column < 0:
            return self.minus_one
        return &self.limit[row][0] if column == row else &self.draw[column][0]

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

    cdef void set_limits(self, Py_ssize_t j, double lowest) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.lanes
        cdef double* limit = self.limit[j]
        cdef double scale = 1 / self.entry(j, j), highest = FARTHEST
        fill(limit, self.bounds[j], n)
        for k in range(j):
            add_multiple(limit, -self.entry(j, k), self.draw[k], n)
        for i in range(n):
            limit[i] = clamped(limit[i] * scale, lowest, highest)

    cdef void forward(self, Py_ssize_t start) noexcept nogil:
        cdef Py_ssize_t j, n = self.lanes
        cdef double* uniform
        fill(self.weight, 1, n)
        for j in range(self.size):
            self.set_limits(j, -FARTHEST)
            self.set_masses(j)
            set_product(self.weight, self.weight, self.mass, n)
            if j < self.size - 1:
                uniform = &self.points.rows[j, start]
                truncated_draws(self.draw[j], uniform, self.mass, self.scratch, n)
                if self.order > 0:
                    self.set_slopes(j, uniform)

    cdef void set_masses(self, Py_ssize_t j) noexcept nogil:
        # The first limit is the same for all draws.
        cdef Py_ssize_t i, n = self.lanes if j else 1
        cdef double* mills = self.mills[j]
        cdef double* mass = self.mass
        normal_masses(mass, mills, self.limit[j], n)
        if self.order > 0:
            for i in range(n):
                mills[i] = vm.DENSITY_AT_ZERO * mills[i] / mass[i]
        fill(mass + n, mass[0], self.lanes - n)
        fill(mills + n, mills[0], self.lanes - n)

    cdef void set_slopes(self, Py_ssize_t j, const double* uniform) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* slope = self.slope[j]
        cdef double* draw = self.draw[j]
        cdef double* limit = self.limit[j]
        for i in range(self.lanes):
            slope[i] = 0.5 * (draw[i] - limit[i]) * (draw[i] + limit[i])
        for i in range(self.lanes):
            slope[i] = uniform[i] * vm.vexp(slope[i])

    cdef void forward_in_logs(self, Py_ssize_t start) noexcept nogil:
        """As `forward`, but slow, good for any limits, and leaving the weights in logs."""
        cdef Py_ssize_t i, j
        cdef double log_mass, uniform
        fill(self.weight, 0, self.lanes)
        for j in range(self.size):
            self.set_limits(j, -INFINITY)
            for i in range(self.lanes):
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
        cdef Py_ssize_t j, k, n = self.lanes
        for j in range(self.size - 1, -1, -1):
            self.pull_back(j)
            set_product(self.pulled, self.weight, self.pull[j], n)
            for k in range(-1, j + 1):
                self.first[self.slot(j, k)] += dot(self.pulled, self.partner(j, k), n)

    cdef void pull_back(self, Py_ssize_t j) noexcept nogil:
        """One step of the reverse pass: pull[j], and curvature[j], from the later pulls."""
        cdef Py_ssize_t i, k, n = self.lanes
        cdef double scale = -1 / self.entry(j, j)
        cdef double* onward = self.scratch  # d log(weight) / d limit, by way of the draw
        cdef double* pull = self.pull[j]
        cdef double* mills = self.mills[j]
        fill(onward, 0, n)
        for k in range(j + 1, self.size):
            add_multiple(onward, self.entry(k, j), self.pull[k], n)
        if j < self.size - 1:
            set_product(onward, onward, self.slope[j], n)
        for i in range(n):
            pull[i] = scale * (mills[i] + onward[i])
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
                curvature[i] += onward[i] * (draw[i] * slope[i] - limit[i])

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
        cdef Py_ssize_t k, n = self.lanes
        cdef Row* shifts = self.limit_shift if column == row else self.draw_shift
        cdef double* sums = &self.second[self.slot(row, column), 0]
        set_product(self.scratch, self.coupling, self.partner(row, column), n)
        if column >= other:
            add_product(self.scratch, self.pulled, shifts[triangle(column, other)], n)
        for k in range(-1, (other if other < row else column) + 1):
            sums[self.slot(other, k)] += dot(self.scratch, self.partner(other, k), n)

    cdef void write_gradient(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.slots):
            gradient[a] = self.first[a] / self.total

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
