"""The standard normal distribution over arrays of any shape, or floats.

Each function makes one vectorized pass, and a second for the few values beyond its range.
"""

cimport numpy as cnp
from libc.math cimport exp, fabs

cimport vecmath as vm

cnp.import_array()

ctypedef void (*Loop)(const double*, double*, Py_ssize_t) noexcept nogil

cdef double FAR = 37.5  # beyond it the vectorized functions flush to zero
cdef Py_ssize_t WORTH_RELEASING_THE_GIL = 2048


cdef object apply(Loop loop, object values):
    cdef double single, answer
    if isinstance(values, float):
        single = values
        loop(&single, &answer, 1)
        return answer
    cdef cnp.ndarray source = cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef cnp.ndarray result = cnp.PyArray_EMPTY(source.ndim, source.shape, cnp.NPY_DOUBLE, 0)
    cdef const double* x = <const double*>cnp.PyArray_DATA(source)
    cdef double* out = <double*>cnp.PyArray_DATA(result)
    cdef Py_ssize_t count = cnp.PyArray_SIZE(source)
    if count < WORTH_RELEASING_THE_GIL:
        loop(x, out, count)
    else:
        with nogil:
            loop(x, out, count)
    return result if source.ndim else out[0]


cdef void cdf_loop(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = vm.normal_cdf(x[i])
    for i in range(count):
        if x[i] < -FAR:
            out[i] = exp(vm.log_normal_cdf(x[i]))


cdef void log_cdf_loop(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double tail, p
    for i in range(count):
        out[i] = vm.normal_cdf(-fabs(x[i]))
    for i in range(count):
        tail = out[i]
        p = 1 - tail if x[i] > 0 else tail
        # The second term restores what rounding took from 1 - tail.
        out[i] = vm.vlog(p) + ((1 - p) - tail if x[i] > 0 else 0.0)
    for i in range(count):
        if x[i] < -FAR:
            out[i] = vm.log_normal_cdf(x[i])


cdef void density_loop(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = vm.normal_density(x[i])
    for i in range(count):
        if fabs(x[i]) > FAR:
            out[i] = vm.DENSITY_AT_ZERO * exp(-0.5 * x[i] * x[i])


cdef void quantile_loop(const double* p, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = vm.normal_quantile(p[i])


cdef void mills_ratio_loop(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double bell
    for i in range(count):
        bell = vm.gaussian(x[i])
        out[i] = vm.DENSITY_AT_ZERO * bell / vm.normal_cdf_given(x[i], bell)
    for i in range(count):
        if x[i] < -FAR:
            out[i] = vm.mills_ratio(x[i])


def cdf(x):
    return apply(cdf_loop, x)


def log_cdf(x):
    return apply(log_cdf_loop, x)


def density(x):
    return apply(density_loop, x)


def quantile(p):
    return apply(quantile_loop, p)


def mills_ratio(x):
    return apply(mills_ratio_loop, x)
