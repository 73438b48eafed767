"""Stata's two random-number generators, and the variates that it makes from them.

The methods keep the GIL: a stream is sequential, and that keeps its state whole. Arrays are
made through NumPy's C interface, since loops in do-files draw one number at a time.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, exp, fabs, floor, log, sqrt
from libc.stdint cimport int64_t, uint32_t, uint64_t

cnp.import_array()

cdef enum:
    TWISTER_WORDS = 312
    TWISTER_SHIFT = 156
    KISS_WORDS = 4
    KISS_DISCARDS = 100
    START_UP_SEED = 123456789
    CELLS = 64
    FIRST_WEDGE = 32
    TAIL = 63

cdef double TAIL_START = 3.875
cdef double LARGEST_INTEGER = 9007199254740992.0  # 2^53


@cython.final
cdef inline int heed_signals(Py_ssize_t drawn) except -1:
    """Lets Ctrl-C through about once in a million draws."""
    return PyErr_CheckSignals() if drawn & 0xFFFFF == 0xFFFFF else 0


cdef class AliasTable:
    """For each piece of the half-normal density: when it is kept, and what replaces it."""

    cdef double threshold[CELLS]
    cdef int alias[CELLS]

    def __init__(self, thresholds, aliases):
        for cell in range(CELLS):
            self.threshold[cell] = thresholds[cell]
            self.alias[cell] = aliases[cell]


cdef class Generator:
    """The variates, given a subclass's `uniform` and `leading_bits`."""

    cdef int unused_before_normal

    cdef double uniform(self) noexcept:
        return NAN

    cdef uint64_t leading_bits(self, int count) noexcept:
        return 0

    def uniforms(self, cnp.npy_intp count):
        cdef cnp.ndarray result = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
        cdef double* out = <double*>cnp.PyArray_DATA(result)
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.uniform()
            heed_signals(i)
        return result

    def normals(self, cnp.npy_intp count, AliasTable table not None):
        cdef cnp.ndarray result = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
        cdef double* out = <double*>cnp.PyArray_DATA(result)
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.normal(table)
            heed_signals(i)
        return result

    def integers(self, const double[:] low, const double[:] high, double[::1] out):
        cdef Py_ssize_t i
        for i in range(out.shape[0]):
            out[i] = self.integer(floor(low[i]), floor(high[i]))

    cdef double integer(self, double low, double high) noexcept:
        if not (low <= high and fabs(low) <= LARGEST_INTEGER and fabs(high) <= LARGEST_INTEGER):
            return NAN
        cdef uint64_t span = <int64_t>high - <int64_t>low
        cdef int digits = 1
        while span >> digits:
            digits += 1
        cdef uint64_t drawn = self.leading_bits(digits)
        while span and drawn > span:
            drawn = self.leading_bits(digits)
        return <double>(<int64_t>low + <int64_t>drawn) if span else low

    cdef double normal(self, AliasTable table) noexcept:
        cdef int _
        for _ in range(self.unused_before_normal):
            self.uniform()
        cdef double sign = -1 if self.uniform() >= 0.5 else 1
        cdef int cell = <int>(CELLS * self.uniform())
        cdef double fraction = self.uniform(), threshold = table.threshold[cell]
        if fraction >= threshold:
            return sign * (table.alias[cell] - 1 + (fraction - threshold) / (1 - threshold)) / 8
        if cell < FIRST_WEDGE:
            return sign * (cell - 1 + fraction / threshold) / 8
        return sign * (self.tail() if cell == TAIL else self.wedge((cell - FIRST_WEDGE) / 8.0))

    cdef double wedge(self, double left) noexcept:
        cdef double first, second, x, right = left + 0.125
        cdef double scale = 8 / right
        if right > 1:
            scale = 1 / (exp((right * right - left * left) / 2) - 1)
        while True:
            first = self.uniform()
            second = self.uniform()
            x = left + min(first, second) / 8
            if fabs(second - first) <= scale * (exp((right * right - x * x) / 2) - 1):
                return x

    cdef double tail(self) noexcept:
        cdef double first, x
        while True:
            first = self.uniform()
            x = sqrt(TAIL_START * TAIL_START - 2 * log(self.uniform()))
            if first * x < TAIL_START:
                return x


@cython.final
cdef class Twister(Generator):
    """mt64: the 64-bit Mersenne Twister, MT19937-64."""

    cdef uint64_t word[TWISTER_WORDS]
    cdef int used

    def seed(self, uint64_t value):
        cdef int i
        for i in range(TWISTER_WORDS):
            self.word[i] = value
            value = 6364136223846793005ULL * (value ^ (value >> 62)) + i + 1
        self.used = TWISTER_WORDS

    def words(self):
        return list(self.word) + [self.used]

    def restore(self, words):
        """Take what `words` gave, and say whether it is a state at all."""
        if len(words) != TWISTER_WORDS + 1 or words[TWISTER_WORDS] > TWISTER_WORDS:
            return False
        if not (words[0] >> 31 or any(words[1:TWISTER_WORDS])):  # would give zeros for ever
            return False
        self.word = words[:TWISTER_WORDS]
        self.used = words[TWISTER_WORDS]
        return True

    cdef void twist(self) noexcept:
        cdef uint64_t joined, low_bits = 0x7FFFFFFFULL
        cdef int i
        for i in range(TWISTER_WORDS):
            joined = (self.word[i] & ~low_bits) | (self.word[(i + 1) % TWISTER_WORDS] & low_bits)
            self.word[i] = self.word[(i + TWISTER_SHIFT) % TWISTER_WORDS] ^ (joined >> 1)
            self.word[i] ^= (joined & 1) * 0xB5026F5AA96619E9ULL
        self.used = 0

    cdef uint64_t leading_bits(self, int count) noexcept:
        if self.used == TWISTER_WORDS:
            self.twist()
        cdef uint64_t x = self.word[self.used]
        self.used += 1
        x ^= (x >> 29) & 0x5555555555555555ULL
        x ^= (x << 17) & 0x71D67FFFEDA60000ULL
        x ^= (x << 37) & 0xFFF7EEE000000000ULL
        return (x ^ (x >> 43)) >> (64 - count)

    cdef double uniform(self) noexcept:
        return (<int64_t>self.leading_bits(52) + 0.5) / 4503599627370496.0


@cython.final
cdef class Kiss(Generator):
    """kiss32: a congruential, a shift-register and two multiply-with-carry sequences, added."""

    cdef uint32_t x, y, z, w

    def __cinit__(self):
        self.unused_before_normal = 1

    def seed(self, uint32_t value):
        self.restore([value, 521288629, 362436069, 2262615])
        if value != START_UP_SEED:
            self.uniforms(KISS_DISCARDS)

    def words(self):
        return [self.x, self.y, self.z, self.w]

    def restore(self, words):
        """Take what `words` gave, and say whether it is a state at all."""
        if len(words) != KISS_WORDS:
            return False
        self.x, self.y, self.z, self.w = words
        return True

    cdef uint32_t step(self) noexcept:
        self.x = 69069U * self.x + 1234567U
        self.y ^= self.y << 13
        self.y ^= self.y >> 17
        self.y ^= self.y << 5
        self.z = 65184U * (self.z & 0xFFFFU) + (self.z >> 16)
        self.w = 63663U * (self.w & 0xFFFFU) + (self.w >> 16)
        return self.x + self.y + self.z + (self.w << 16)

    cdef uint64_t leading_bits(self, int count) noexcept:
        cdef uint64_t bits = <uint64_t>self.step() << 32
        if count > 32:
            bits |= self.step()
        return bits >> (64 - count)

    cdef double uniform(self) noexcept:
        return self.step() / 4294967296.0
