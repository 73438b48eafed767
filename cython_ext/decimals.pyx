"""Writes numbers in plain decimals, correctly rounded, several times faster than printf."""

from libc.math cimport INFINITY, fabs, floor, fma, nextafter, nextafterf
from libc.stdint cimport int64_t

# Powers of ten up to this one are exact in a double.
cdef double[23] TENS
TENS[:] = [float(10**power) for power in range(23)]

cdef int64_t UNSURE = -1
cdef double MARGIN = 1e-6


cdef int64_t rounded(double size, int places, double* error) noexcept:
    """The whole number nearest to size * 10^places, and how far above the product it lies."""
    cdef double product = size * TENS[places]
    cdef double whole = floor(product)
    cdef double rest = (product - whole) + fma(size, TENS[places], -product)
    cdef double step = floor(rest + 0.5)
    error[0] = step - rest
    return UNSURE if fabs(error[0]) > 0.5 - MARGIN else <int64_t>whole + <int64_t>step


cdef double half_gap(double size, bint is_float, bint upwards) noexcept:
    """A decimal that is nearer than this to the number reads back as the number."""
    cdef double toward = INFINITY if upwards else 0
    if is_float:
        return fabs(nextafterf(<float>size, <float>toward) - size) / 2
    return fabs(nextafter(size, toward) - size) / 2


cdef int64_t digits_of(double size, bint is_float, int* places) noexcept:
    """8 digits of a float or 16 of a double, or one more where those would lose a bit."""
    cdef int wanted = 8 if is_float else 16
    cdef double error, share
    if not 1e-4 < size < TENS[wanted - 1]:
        return UNSURE
    places[0] = 1
    while fma(size, TENS[places[0]], -TENS[wanted - 1]) < 0:
        places[0] += 1
    cdef int64_t digits = rounded(size, places[0], &error)
    share = fabs(error) / (half_gap(size, is_float, error > 0) * TENS[places[0]])
    if digits == UNSURE or fabs(share - 1) < MARGIN:
        return UNSURE
    if share < 1:
        return digits
    places[0] += 1
    return rounded(size, places[0], &error)


cdef str spelled(int64_t digits, int places, bint is_negative):
    """With no zeros after the last decimal, and none before the point."""
    cdef char[32] text
    cdef int start = 32
    while places and digits % 10 == 0:
        digits, places = digits // 10, places - 1
    while digits or places > 0 or start == 32:
        start -= 1
        text[start] = <char>(c'0' + digits % 10)
        digits, places = digits // 10, places - 1
        if places == 0:
            start -= 1
            text[start] = c'.'
    if is_negative:
        start -= 1
        text[start] = c'-'
    return text[start:32].decode("ascii")


def decimal_texts(const double[::1] values, bint is_float, otherwise):
    """`otherwise(value)` writes the missing, huge and tiny values, and those near a tie."""
    cdef list texts = []
    cdef double size
    cdef int64_t digits
    cdef int places
    cdef Py_ssize_t i
    for i in range(len(values)):
        size, places = fabs(values[i]), 0
        if size < 1e16 and size == <int64_t>size:
            digits = <int64_t>size
        else:
            digits = digits_of(size, is_float, &places)
        if digits == UNSURE:
            texts.append(otherwise(values[i]))
        else:
            texts.append(spelled(digits, places, values[i] < 0))
    return texts
