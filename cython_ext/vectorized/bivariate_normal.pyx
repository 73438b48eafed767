"""The bivariate normal CDF, as the integral of the density over the correlation.

Most arguments take one Gauss-Legendre rule from a correlation of 0. Small probabilities and
strong correlations are integrated from -1 instead, where nothing cancels, and in logs.
"""

from libc.math cimport (
    INFINITY, M_PI, NAN, asin, cos, exp, expm1, fabs, log, log1p, sin, sqrt,
)

from vecmath cimport log_normal_cdf, normal_cdf, vexp

cdef enum:
    POINTS = 24
    MOST_PANELS = 80

cdef double STRONG_CORRELATION = 0.925
cdef double SMALL_PROBABILITY = 1e-3
cdef double NEGLIGIBLE = 1e-18
cdef double ENDLESS = 1e100

# The rule for the interval from 0 to 1.
cdef double NODES[POINTS]
cdef double WEIGHTS[POINTS]


cdef void find_rule() noexcept:
    """Newton's method on the Legendre polynomial, from the usual guess at each root."""
    cdef double x, below, last, slope
    cdef int i, degree, _
    for i in range(POINTS):
        x = -cos(M_PI * (i + 0.75) / (POINTS + 0.5))
        for _ in range(6):
            below, last = 0, 1
            for degree in range(POINTS):
                below, last = last, ((2 * degree + 1) * x * last - degree * below) / (degree + 1)
            slope = POINTS * (below - x * last) / ((1 - x) * (1 + x))
            x -= last / slope
        NODES[i], WEIGHTS[i] = (1 + x) / 2, 1 / ((1 - x) * (1 + x) * slope * slope)


find_rule()


cdef struct Arc:
    # The rule from 0 to asin(strength), which is kept while the strength stays the same.
    double strength
    double length
    double sines[POINTS]
    double squared_secants[POINTS]


def evaluate(
    const double[:] x, const double[:] y, const double[:] rho, double[::1] out, bint in_logs
):
    cdef Arc arc
    cdef Py_ssize_t i
    cdef double p
    arc.strength, arc.length = -1, 0
    with nogil:
        for i in range(out.shape[0]):
            p = from_independence(x[i], y[i], rho[i], &arc)
            if p >= SMALL_PROBABILITY:
                out[i] = log(p) if in_logs else p
            else:
                p = careful_log_cdf(x[i], y[i], rho[i])
                out[i] = p if in_logs else exp(p)


cdef inline double weighted_sum(const double* values) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(POINTS):
        total += WEIGHTS[i] * values[i]
    return total


cdef double from_independence(double x, double y, double rho, Arc* arc) noexcept nogil:
    """Good to about 2e-16 absolute; NaN where this way does not apply."""
    cdef double values[POINTS]
    cdef double sign = 1 if rho > 0 else -1, half_squares = (x * x + y * y) / 2
    cdef Py_ssize_t i
    if not (fabs(rho) < STRONG_CORRELATION and half_squares < ENDLESS):
        return NAN
    if fabs(rho) != arc.strength:
        arc.strength, arc.length = fabs(rho), asin(fabs(rho))
        for i in range(POINTS):
            arc.sines[i] = sin(arc.length * NODES[i])
            arc.squared_secants[i] = 1 / (1 - arc.sines[i] * arc.sines[i])
    for i in range(POINTS):
        values[i] = vexp((sign * x * y * arc.sines[i] - half_squares) * arc.squared_secants[i])
    return normal_cdf(x) * normal_cdf(y) + sign * arc.length * weighted_sum(values) / (2 * M_PI)


cdef double careful_log_cdf(double x, double y, double rho) noexcept nogil:
    if x != x or y != y or not fabs(rho) <= 1:
        return NAN
    cdef double low = min(x, y), high = max(x, y)
    if low < -ENDLESS:
        return -INFINITY
    cdef double ceiling = log_normal_cdf(low), floor = -INFINITY
    if rho == 1 or high > ENDLESS:
        return ceiling
    if low + high > 0:
        floor = ceiling + log(-expm1(min(log_normal_cdf(-high) - ceiling, 0.0)))
    if rho == -1:
        return floor
    cdef double gain = log_gain(x, y, rho)
    return min(max(floor, gain) + log1p(exp(-fabs(floor - gain))), ceiling)


cdef double log_gain(double x, double y, double rho) noexcept nogil:
    """The log of what the CDF gains as the correlation goes from -1 to rho.

    In t = atanh(correlation) the integrand is a multiple of exp(-a / w - b w) / cosh(t), with
    w = exp(2 t). That is log-concave, so the integral is taken outward from near its peak.
    """
    cdef double a = (x + y) * (x + y) / 8, b = (x - y) * (x - y) / 8
    cdef double w = max(4 * max(a, b) / (1 + sqrt(1 + 16 * min(a * b, 1e300))), 1.0)
    cdef double last_w = (1 + rho) / (1 - rho)
    w = min(w if a > b else 1 / w, last_w)
    a, b = a / w, b * w
    cdef double peak = log(sqrt(w) / (M_PI * (1 + w))) - (x * x + y * y) / 4 - a - b
    if a + b > 1e15:  # the width of the peak is lost in the rounding of its height
        return peak
    return peak + log(outward(a, b, w, log(last_w / w) / 2) + outward(b, a, 1 / w, INFINITY))


cdef double outward(double a, double b, double w, double length) noexcept nogil:
    """The integral from t to t + length, over the integrand at t; a and b include w."""
    cdef double values[POINTS]
    cdef double fall, rise, width, root, start = 0, total = 0
    cdef Py_ssize_t i, _
    for _ in range(MOST_PANELS):
        if start >= length:
            break
        # Each panel is short enough for the rule, given the slope and curvature at its start.
        fall, rise = a * exp(-2 * start), b * exp(2 * start)
        width = min(1 / (0.6 + fabs(rise - fall) / 12 + sqrt(rise + fall) / 3), length - start)
        for i in range(POINTS):
            root = vexp(start + width * NODES[i])
            values[i] = vexp(a * (1 - 1 / (root * root)) + b * (1 - root * root))
            values[i] *= root * (1 + w) / (1 + w * root * root)
        total += width * weighted_sum(values)
        start += width
        if values[POINTS - 1] < NEGLIGIBLE:
            break
    return total
