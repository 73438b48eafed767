"""The steps of the GHK recursion, each a short vectorized loop over `n` lanes of draws or rows."""

cimport vecmath as vm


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


cdef inline void normal_masses(
    double* mass, double* bell, const double* limit, Py_ssize_t n
) noexcept nogil:
    """The CDF at each limit, and exp(-limit^2 / 2)."""
    cdef Py_ssize_t i
    for i in range(n):
        bell[i] = vm.gaussian(limit[i])
    for i in range(n):
        mass[i] = vm.normal_cdf_given(limit[i], bell[i])


cdef inline void truncated_draws(
    double* draw, const double* uniform, const double* mass, double* scratch, Py_ssize_t n
) noexcept nogil:
    """The quantiles of uniform * mass. They stay finite if that rounds to 0 or 1."""
    cdef Py_ssize_t i
    for i in range(n):
        scratch[i] = clamped(uniform[i] * mass[i], 1e-300, 0.9999999999999999)
    for i in range(n):
        draw[i] = vm.log_twice_tail(scratch[i])
    for i in range(n):
        draw[i] = vm.quantile_given(scratch[i], draw[i])
