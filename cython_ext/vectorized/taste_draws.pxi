# The standardized draws behind the random coefficients of a mixed logit.

# In the order of `SHAPES` in models/mixed_logit.py.
cdef enum:
    NORMAL, TRUNCATED, UNIFORM, TRIANGLE

# The normal's mass below -1.96, which the truncated normal leaves out on each side.
cdef double TRUNCATED_TAIL = 0.024997895148220435


@cython.final
cdef class Draws:
    """Makes a person's draws when that person is reached. Threads may share it."""

    cdef const int64_t[::1] primes, shapes
    cdef const double[:, ::1] mirrors
    cdef const double[:, :, ::1] given
    cdef Py_ssize_t points, burn, count, padded_count
    cdef bint is_given

    def __init__(self, primes, shapes, points, burn, mirrors, given):
        """A prime of 0 stands for evenly spaced points. `mirrors` (copies x dimensions) are the
        signs of each copy of the points. `given` uniforms are persons x dimensions x points.
        """
        self.primes, self.shapes, self.points, self.burn = primes, shapes, points, burn
        self.mirrors, self.given, self.is_given = mirrors, given, given is not None
        self.count = points * len(mirrors)
        self.padded_count = (self.count + LANES - 1) // LANES * LANES

    cdef void deal(self, Py_ssize_t person, double* out) noexcept nogil:
        """A row for each dimension. The padding repeats the last draw, so it is as finite."""
        cdef Py_ssize_t dimension, image, i, points = self.points
        cdef double* z
        for dimension in range(self.primes.shape[0]):
            z = out + dimension * self.padded_count
            self.fill_uniforms(person, dimension, z)
            to_shape(z, points, self.shapes[dimension])
            for image in range(1, self.mirrors.shape[0]):
                scale_into(z + image * points, z, points, self.mirrors[image, dimension])
            for i in range(self.count, self.padded_count):
                z[i] = z[self.count - 1]

    cdef void fill_uniforms(
        self, Py_ssize_t person, Py_ssize_t dimension, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i, points = self.points
        if self.is_given:
            scale_into(out, &self.given[person, dimension, 0], points, 1)
        elif self.primes[dimension] == 0:
            for i in range(points):
                out[i] = (i + 0.5) / points
        else:
            fill_halton(
                out, self.primes[dimension], self.burn + <int64_t>person * points + 1, points
            )


cdef void to_shape(double* u, Py_ssize_t count, int64_t shape) noexcept nogil:
    """The quantiles of uniforms, in place. The uniform and the triangle span -1 to 1."""
    cdef Py_ssize_t i
    if shape == UNIFORM:
        for i in range(count):
            u[i] = 2 * u[i] - 1
    elif shape == TRIANGLE:
        for i in range(count):
            u[i] = sqrt(2 * u[i]) - 1 if u[i] < 0.5 else 1 - sqrt(2 - 2 * u[i])
    else:
        if shape == TRUNCATED:
            for i in range(count):
                u[i] = TRUNCATED_TAIL + u[i] * (1 - 2 * TRUNCATED_TAIL)
        to_normal(u, count)


cdef inline void to_normal(double* u, Py_ssize_t count) noexcept nogil:
    cdef double logs[8 * LANES]
    cdef Py_ssize_t i, run
    while count > 0:
        run = min(count, 8 * LANES)
        for i in range(run):
            logs[i] = log_twice_tail(u[i])
        for i in range(run):
            u[i] = quantile_given(u[i], logs[i])
        u, count = u + run, count - run
