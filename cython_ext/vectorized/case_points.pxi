# The uniforms of the GHK simulator, for ghk.pyx.


@cython.final
cdef class Points:
    """One case's uniforms at a time: a row for each dimension but the last."""

    cdef Py_ssize_t count, total
    cdef int64_t burn
    cdef const int64_t[::1] primes
    cdef const double[:, :, ::1] given
    cdef double[:, ::1] rows

    def __init__(self, count, antithetics, burn, primes, given):
        """A prime of 0 stands for Hammersley's evenly spaced coordinate."""
        self.count, self.total = count, count * (2 if antithetics else 1)
        self.burn, self.primes, self.given = burn, primes, given
        self.rows = np.full((len(primes), self.total + LANES), 0.5)
        if len(primes) and primes[0] == 0:
            np.asarray(self.rows)[0, :count] = (np.arange(count) + 0.5) / count

    cdef void deal(self, int64_t case, Py_ssize_t dimensions) noexcept nogil:
        cdef Py_ssize_t i, j, count = self.count
        cdef double* row
        for j in range(dimensions):
            row = &self.rows[j, 0]
            if self.given is not None:
                memcpy(row, &self.given[case, j, 0], count * sizeof(double))
            elif self.primes[j]:
                fill_halton(row, self.primes[j], self.burn + case * count + 1, count)
            for i in range(self.total - count):
                row[count + i] = 1 - row[i]
