"""One-pass loops over columns, with Stata's rules for missing values.

An ml evaluator calls these hundreds of thousands of times on short columns, so they take
arrays through NumPy's C interface, which costs far less per call than a memoryview.
A missing value is a NaN whose low five bits hold 0 for `.` and 1 to 26 for `.a` to `.z`.
"""

cimport numpy as cnp
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cnp.import_array()

cdef double FIRST_MISSING = 8.98846567431158e307  # 2^1023: Stata's own code for `.`
cdef double LARGEST_FLOAT = 1.7014117331926443e38
cdef uint64_t EXPONENT_BITS = 0x7FF0000000000000
cdef uint64_t EXPONENT_STEP = 0x0020000000000000


cdef void* contents(cnp.ndarray array, int type_number, Py_ssize_t length) except NULL:
    if cnp.PyArray_TYPE(array) != type_number or not cnp.PyArray_ISCARRAY_RO(array):
        raise TypeError("a contiguous array of the declared type is required")
    if cnp.PyArray_SIZE(array) != length:
        raise ValueError("the arrays differ in length")
    return cnp.PyArray_DATA(array)


cdef inline double* doubles(cnp.ndarray array, Py_ssize_t length) except NULL:
    return <double*>contents(array, cnp.NPY_DOUBLE, length)


cdef inline cnp.ndarray new_column(cnp.npy_intp length):
    return cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double rank_of(double x) noexcept nogil:
    return x if x == x else FIRST_MISSING * (1 + (bits_of(x) & 31) / 4096.0)


cdef inline bint all_in_range(const double* x, Py_ssize_t n) noexcept nogil:
    # The two largest exponents, and no others, carry into the sign bit. Integer
    # arithmetic vectorizes here on any instruction set, where comparisons would not.
    cdef uint64_t carries = 0
    cdef Py_ssize_t i
    for i in range(n):
        carries |= (bits_of(x[i]) & EXPONENT_BITS) + EXPONENT_STEP
    return not carries >> 63


def is_complete(cnp.ndarray values):
    """Whether no value is missing."""
    cdef Py_ssize_t n = cnp.PyArray_SIZE(values)
    return all_in_range(doubles(values, n), n)


def tidy(cnp.ndarray values):
    """The values, with overflows and missing values of any code turned into `.`."""
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(values)
    cdef const double* x = doubles(values, n)
    if all_in_range(x, n):
        return values
    cdef cnp.ndarray result = new_column(n)
    cdef double* out = doubles(result, n)
    for i in range(n):
        out[i] = x[i] if fabs(x[i]) < FIRST_MISSING else NAN
    return result


def ranked(cnp.ndarray values):
    """The values, with missing ones as the huge numbers that give Stata's sort order."""
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(values)
    cdef const double* x = doubles(values, n)
    if all_in_range(x, n):
        return values
    cdef cnp.ndarray result = new_column(n)
    cdef double* out = doubles(result, n)
    for i in range(n):
        out[i] = rank_of(x[i])
    return result


def rounded_to_float(cnp.ndarray values):
    """The values as a `float` variable holds them."""
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(values)
    cdef const double* x = doubles(values, n)
    cdef cnp.ndarray result = new_column(n)
    cdef double* out = doubles(result, n)
    cdef double narrow
    for i in range(n):
        narrow = <float>x[i]
        narrow = narrow if fabs(narrow) <= LARGEST_FLOAT else NAN
        out[i] = narrow if x[i] == x[i] else x[i]
    return result


def survey(cnp.ndarray values):
    """The least and greatest values that are not missing, and whether all are whole."""
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(values)
    cdef const double* x = doubles(values, n)
    cdef double least = FIRST_MISSING, greatest = -FIRST_MISSING
    cdef bint whole = True
    for i in range(n):
        least = x[i] if x[i] < least else least
        greatest = x[i] if x[i] > greatest else greatest
        whole &= not fabs(x[i]) < 4e15 or x[i] == <int64_t>x[i]
    return least, greatest, whole


def differ(cnp.ndarray old, cnp.ndarray new):
    """Whether any row differs; it returns at the first that does."""
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(old)
    cdef const double* before = doubles(old, n)
    cdef const double* after = doubles(new, n)
    for i in range(n):
        if before[i] != after[i] and rank_of(before[i]) != rank_of(after[i]):
            return True
    return False


def running_sum(cnp.ndarray values, cnp.ndarray bounds):
    """Stata's sum(): missing counts as zero, and each group starts afresh.

    It runs down a column, or along each row of a matrix.
    """
    cdef Py_ssize_t group, i, n = cnp.PyArray_SIZE(values), edges = cnp.PyArray_SIZE(bounds)
    cdef const double* x = doubles(values, n)
    cdef const int64_t* edge = <int64_t*>contents(bounds, cnp.NPY_INT64, edges)
    cdef int axes = cnp.PyArray_NDIM(values)
    if not (axes and edges) or edge[0] or edge[edges - 1] != cnp.PyArray_DIM(values, axes - 1):
        raise ValueError("the groups must cover the column")
    cdef cnp.ndarray result = cnp.PyArray_EMPTY(axes, cnp.PyArray_DIMS(values), cnp.NPY_DOUBLE, 0)
    cdef double* out = doubles(result, n)
    cdef double* end = out + n
    cdef double total
    while out < end:
        for group in range(edges - 1):
            total = 0
            for i in range(edge[group], edge[group + 1]):
                total += x[i] if x[i] == x[i] else 0
                out[i] = total
        x, out = x + edge[edges - 1], out + edge[edges - 1]
    return result


cdef inline const double* numbers(
    object value, Py_ssize_t n, double* single, Py_ssize_t* stride
) except NULL:
    """A column, or one number that is read again for each row."""
    stride[0] = cnp.PyArray_Check(value)
    if stride[0]:
        return doubles(value, n)
    single[0] = value
    return single


def chosen(cnp.ndarray test, if_true, if_false):
    """Stata's cond(). It takes no branch, which a test that differs by row would mispredict."""
    cdef Py_ssize_t i, first, second, n = cnp.PyArray_SIZE(test)
    cdef double one, other
    cdef const double* holds = doubles(test, n)
    cdef const double* x = numbers(if_true, n, &one, &first)
    cdef const double* y = numbers(if_false, n, &other, &second)
    cdef cnp.ndarray result = new_column(n)
    cdef double* out = doubles(result, n)
    cdef uint64_t mask, bits
    for i in range(n):
        mask = -<uint64_t>(bits_of(holds[i]) << 1 != 0)
        bits = (bits_of(x[i * first]) & mask) | (bits_of(y[i * second]) & ~mask)
        memcpy(&out[i], &bits, 8)
    return result


def subscript(cnp.ndarray values, cnp.ndarray positions, cnp.ndarray bounds):
    """values[position] within each group, counted from 1; missing outside the group."""
    cdef Py_ssize_t group, i, n = cnp.PyArray_SIZE(values), edges = cnp.PyArray_SIZE(bounds)
    cdef const double* x = doubles(values, n)
    cdef const double* position = doubles(positions, n)
    cdef const int64_t* edge = <int64_t*>contents(bounds, cnp.NPY_INT64, edges)
    if edges == 0 or edge[0] != 0 or edge[edges - 1] != n:
        raise ValueError("the groups must cover the column")
    cdef cnp.ndarray result = new_column(n)
    cdef double* out = doubles(result, n)
    cdef double beyond
    for group in range(edges - 1):
        beyond = edge[group + 1] - edge[group] + 1
        for i in range(edge[group], edge[group + 1]):
            if 1 <= position[i] < beyond:
                out[i] = x[edge[group] + <int64_t>position[i] - 1]
            else:
                out[i] = NAN
    return result
