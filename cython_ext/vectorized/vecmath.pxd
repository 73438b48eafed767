"""Shared math for kernels: branch-free functions for inner loops, and scalar ones in logs.

NaN in gives NaN out. A loop vectorizes if it runs over plain pointers with a Py_ssize_t index
and calls only functions of the first kind.
"""

from libc.math cimport INFINITY, exp, expm1, log, log1p, sqrt


cdef extern from "vecmath.h" nogil:
    const double DENSITY_AT_ZERO
    const double LAST_TAIL

    double vexp(double x)  # zero below -708
    void exp_of_sixteen(double* x)  # in place, for x from -700 to 700
    double vlog(double x)
    double normal_density(double x)  # zero beyond 37.6
    double normal_cdf(double x)  # zero below -37.6
    double normal_quantile(double p)

    double gaussian(double x)  # exp(-x^2 / 2)
    double normal_cdf_given(double x, double gaussian_of_x)
    double scaled_tail(double a)  # normal_cdf(-a) / gaussian(a), from 0 to LAST_TAIL
    double finite_quantile(double p)  # checks nothing, and is finite at 0 and 1
    double log_twice_tail(double p)  # its two stages, which are faster in separate loops
    double quantile_given(double p, double log_twice_tail_of_p)


cdef inline double mills_ratio(double x) noexcept nogil:
    """The density over the CDF."""
    cdef double ratio = -x
    cdef int k
    if not x < 0:
        return normal_density(x) / normal_cdf(x)
    if x > -LAST_TAIL:
        return DENSITY_AT_ZERO / scaled_tail(-x)
    for k in range(8, 0, -1):  # Laplace's continued fraction
        ratio = k / ratio - x
    return ratio


cdef inline double log_normal_cdf(double x) noexcept nogil:
    if x < 0:
        return log(DENSITY_AT_ZERO / mills_ratio(x)) - 0.5 * x * x
    return log1p(-normal_cdf(-x))


cdef inline double quantile_of_log(double log_p) noexcept nogil:
    """The inverse of log_normal_cdf."""
    cdef double x
    if log_p > -0.5:
        return -normal_quantile(-expm1(log_p))
    if log_p > -700 or log_p == -INFINITY:
        return normal_quantile(exp(log_p))
    x = -sqrt(-2 * log_p)
    for _ in range(4):  # Newton's method, from a start that is off by 0.3% at most
        x -= (log_normal_cdf(x) - log_p) / mills_ratio(x)
    return x
