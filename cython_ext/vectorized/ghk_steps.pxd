"""The steps of the GHK recursion, each a short vectorized loop over `n` lanes of draws or rows."""


cdef extern from "normal_tables.h" nogil:
    void fill_normal_tables()  # once, before the other two
    void normal_masses(double* weight, double* mass, double* mills, double* limit, double lowest,
                       Py_ssize_t n)
    void truncated_draws(double* draw, double* slope, const double* uniform, const double* mass,
                         const double* mills, Py_ssize_t n)


cdef inline double clamped(double x, double low, double high) noexcept nogil:
    """NaN passes through."""
    x = low if x < low else x
    return high if x > high else x


cdef inline void add_product(
    double* out, const double* x, const double* y, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += x[i] * y[i]
