"""Arithmetic on runs of doubles.

A compiler may not reorder a sum, so the reductions keep eight partial results, which it can put
in vector registers. Their length must be a multiple of eight.
"""

cdef enum:
    LANES = 8


cdef extern from "row_algebra.h" nogil:
    void combine(double* to, double start, const double* factors, const double* rows,
                 Py_ssize_t stride, Py_ssize_t count, Py_ssize_t n)
    void add_combination(double* to, const double* factors, const double* rows,
                         Py_ssize_t stride, Py_ssize_t count, Py_ssize_t n)
    void add_dots(double* sums, double factor, const double* x, const double* rows,
                  Py_ssize_t stride, Py_ssize_t count, Py_ssize_t n)


cdef inline void fill(double* to, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] = value


cdef inline void add_multiple(double* to, double factor, const double* x,
                              Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] += factor * x[i]


cdef inline void set_multiple(double* to, double factor, const double* x,
                              Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] = factor * x[i]


cdef inline void set_product(double* to, const double* x, const double* y,
                             Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] = x[i] * y[i]


cdef inline double sum_of_lanes(const double* lane) noexcept nogil:
    return ((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]))


cdef inline double total(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double[LANES] lane
    cdef Py_ssize_t k
    fill(lane, 0, LANES)
    for _ in range(n // LANES):
        for k in range(LANES):
            lane[k] += x[k]
        x += LANES
    return sum_of_lanes(lane)


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef double[LANES] lane
    cdef Py_ssize_t k
    fill(lane, 0, LANES)
    for _ in range(n // LANES):
        for k in range(LANES):
            lane[k] += x[k] * y[k]
        x += LANES
        y += LANES
    return sum_of_lanes(lane)


cdef inline double greatest(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double[LANES] lane
    cdef Py_ssize_t k
    fill(lane, x[0], LANES)
    for _ in range(n // LANES):
        for k in range(LANES):
            lane[k] = lane[k] if lane[k] > x[k] else x[k]
        x += LANES
    for k in range(1, LANES):
        lane[0] = max(lane[0], lane[k])
    return lane[0]
