"""GHK probabilities for rows that share a Cholesky factor, with their uniforms in columns.

The loops run across rows, since that is how the columns lie in memory.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uintptr_t

from ghk_steps cimport fill_normal_tables, normal_masses, truncated_draws
from runs cimport add_multiple, combine, fill, set_product

import numpy as np

fill_normal_tables()


@cython.final
cdef class Block:
    """A run of rows. Limits and signs are dimensions x rows."""

    cdef const double[:, ::1] limits, signs, factor
    cdef const int64_t[::1] rows
    cdef Py_ssize_t size, count
    cdef bint adjacent
    cdef double[:, ::1] draws
    cdef double[::1] first_mass, mass, weight, limit, uniform

    def __init__(self, limits, signs, factor, rows):
        self.limits, self.signs, self.factor, self.rows = limits, signs, factor, rows
        self.size, self.count = limits.shape
        self.adjacent = (np.diff(rows) == 1).all()
        self.draws = np.empty(limits.shape)
        self.first_mass, self.mass, self.weight = np.ones((3, self.count))
        self.limit, self.uniform = np.empty((2, self.count))

    def average(self, const uintptr_t[:, ::1] columns, double[::1] out):
        """`columns` holds the addresses of the uniforms: draws x dimensions."""
        cdef Py_ssize_t d
        with nogil:
            fill(&out[0], 0, self.count)
            self.set_masses(0, &self.first_mass[0])
            for d in range(columns.shape[0]):
                self.set_weights(&columns[d, 0])
                add_multiple(&out[0], 1, &self.weight[0], self.count)
            set_product(&out[0], &out[0], &self.first_mass[0], self.count)
            for d in range(self.count):
                out[d] /= columns.shape[0]

    cdef void set_weights(self, const uintptr_t* columns) noexcept nogil:
        """One draw's product of all the masses but the first."""
        cdef Py_ssize_t j, n = self.count
        cdef double* mass = &self.first_mass[0]
        cdef double* draw
        fill(&self.weight[0], 1, n)
        for j in range(self.size - 1):
            draw = &self.draws[j, 0]
            truncated_draws(draw, NULL, self.selected(<double*>columns[j]), mass, NULL, n)
            set_product(draw, draw, &self.signs[j, 0], n)
            mass = &self.mass[0]
            self.set_masses(j + 1, mass)

    cdef void set_masses(self, Py_ssize_t j, double* mass) noexcept nogil:
        """And multiply the weights by them."""
        cdef Py_ssize_t i, n = self.count
        cdef double scale = 1 / self.factor[j, j]
        cdef double* limit = &self.limit[0]
        cdef const double* given = &self.limits[j, 0]
        cdef const double* sign = &self.signs[j, 0]
        combine(limit, 0, &self.factor[j, 0], &self.draws[0, 0], n, j, n)
        for i in range(n):
            limit[i] = (given[i] - limit[i]) * sign[i] * scale
        normal_masses(&self.weight[0], mass, NULL, limit, -INFINITY, n)

    cdef const double* selected(self, const double* column) noexcept nogil:
        cdef Py_ssize_t i
        if self.adjacent:
            return column + self.rows[0]
        for i in range(self.count):
            self.uniform[i] = column[self.rows[i]]
        return &self.uniform[0]
