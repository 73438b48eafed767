"""Runs of Halton points, cheap enough for kernels to make on the fly."""

from libc.stdint cimport int64_t


cdef inline int64_t reversed_digits(int64_t index, int64_t prime, int64_t scale) noexcept nogil:
    """The radical inverse times `scale`, a power of the prime above the index."""
    cdef int64_t result = 0, place = 1
    while place < scale:
        result = result * prime + index % prime
        index //= prime
        place *= prime
    return result


cdef inline int64_t reversed_next(
    int64_t digits, int64_t prime, int64_t scale, int64_t place
) noexcept nogil:
    """From one result of `reversed_digits` to the next. `place` is scale / prime."""
    while digits >= scale - place:  # a carry
        digits -= scale - place
        scale, place = place, place // prime
    return digits + place


cdef inline void fill_halton(
    double* out, int64_t prime, int64_t first_index, Py_ssize_t count
) noexcept nogil:
    """The radical inverses of first_index, first_index + 1, ...; index 1 gives 1 / prime.

    Each is one division of whole numbers, so it is correctly rounded while index * prime < 2^53.
    """
    cdef double low_parts[256]
    cdef int64_t period = 1, scale = 1, place = 0, digits, low, digit
    cdef Py_ssize_t i, run
    cdef double high_part, denominator
    # The low digits repeat with a short period, so they come from a table.
    low_parts[0] = 0
    while period * prime <= 256 and period * prime <= count:
        for i in range(period):
            low_parts[i] *= prime
        for digit in range(1, prime):
            for i in range(period):
                low_parts[digit * period + i] = low_parts[i] + digit
        period *= prime
    while scale * period < first_index + count:
        scale, place = scale * prime, scale
    digits, low = reversed_digits(first_index // period, prime, scale), first_index % period
    denominator = <double>scale * period
    while count > 0:
        run = min(period - low, count)
        high_part = digits
        for i in range(run):
            out[i] = (low_parts[low + i] * scale + high_part) / denominator
        out += run
        count -= run
        digits, low = reversed_next(digits, prime, scale, place), 0
