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


cdef inline void fill_halton(
    double* out, int64_t prime, int64_t first_index, Py_ssize_t count
) noexcept nogil:
    """The radical inverses of first_index, first_index + 1, ...; index 1 gives 1 / prime.

    Each is one division of whole numbers, so it is correctly rounded while index * prime < 2^53.
    """
    cdef double low_parts[256]
    cdef int64_t period = 1, scale = 1, high, low, k
    cdef Py_ssize_t i, run
    cdef double high_part, denominator
    # The low digits repeat with a short period, so they come from a table.
    low_parts[0] = 0
    while period * prime <= 256 and period * prime <= count:
        for k in range(period - 1, -1, -1):
            for i in range(prime - 1, -1, -1):
                low_parts[k * prime + i] = low_parts[k] + i * period
        period *= prime
    high, low = first_index // period, first_index % period
    while scale * period < first_index + count:
        scale *= prime
    denominator = <double>scale * period
    while count > 0:
        run = min(period - low, count)
        high_part = reversed_digits(high, prime, scale)
        for i in range(run):
            out[i] = (low_parts[low + i] * scale + high_part) / denominator
        out += run
        count -= run
        high, low = high + 1, 0
