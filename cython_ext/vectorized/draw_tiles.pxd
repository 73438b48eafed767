"""Sums over tiles: runs of LANES draws, few enough for a running sum to stay in registers."""

from vecmath cimport exp_of_sixteen, vexp

cdef enum:
    LANES = 32


cdef inline void fill(double* out, double value) noexcept nogil:
    """A zero gets a minus sign, which keeps the loop from becoming a slow call of memset."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = -0.0 if value == 0 else value


cdef inline void copy(double* out, const double* tile) noexcept nogil:
    """Adding zero keeps this from becoming a memcpy, whose narrow stores stall the next loads."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = tile[lane] + 0.0


cdef inline void multiply(double* out, const double* factor) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] *= factor[lane]


cdef inline void weigh_tile(double* out, const double* weights) noexcept nogil:
    """Like `multiply`, but a draw of no weight counts for nothing even if it overflowed."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = 0 if weights[lane] == 0 else out[lane] * weights[lane]


cdef inline void add_tiles(double* out, const double* tiles, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t lane
    while count > 0:
        for lane in range(LANES):
            out[lane] += tiles[lane]
        tiles, count = tiles + LANES, count - 1


cdef inline void invert(double* tile) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        tile[lane] = 1 / tile[lane]


cdef inline void combine(
    double* out,
    const double* factors,
    Py_ssize_t factor_step,
    const double* tiles,
    Py_ssize_t tile_step,
    Py_ssize_t count,
) noexcept nogil:
    """The sum of `count` tiles, each times its factor."""
    cdef double sums[LANES]
    cdef Py_ssize_t lane
    if count == 0:
        fill(out, 0)
        return
    for lane in range(LANES):
        sums[lane] = factors[0] * tiles[lane]
    while count > 1:
        factors, tiles, count = factors + factor_step, tiles + tile_step, count - 1
        for lane in range(LANES):
            sums[lane] += factors[0] * tiles[lane]
    copy(out, sums)


cdef inline void add_products(
    double* out, const double* left, const double* right, Py_ssize_t step, Py_ssize_t count
) noexcept nogil:
    """Add the products of `count` pairs of tiles."""
    cdef double sums[LANES]
    cdef Py_ssize_t lane
    copy(sums, out)
    while count > 0:
        for lane in range(LANES):
            sums[lane] += left[lane] * right[lane]
        left, right, count = left + step, right + step, count - 1
    copy(out, sums)


cdef inline double total(const double* tile) noexcept nogil:
    """Summed by halves, which a compiler may vectorize without changing the order."""
    cdef double quarter[8]
    cdef Py_ssize_t i
    for i in range(8):
        quarter[i] = (tile[i] + tile[i + 8]) + (tile[i + 16] + tile[i + 24])
    for i in range(4):
        quarter[i] += quarter[i + 4]
    return (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])


cdef inline double dot(const double* left, const double* right) noexcept nogil:
    cdef double products[LANES]
    cdef Py_ssize_t lane
    for lane in range(LANES):
        products[lane] = left[lane] * right[lane]
    return total(products)


cdef inline void add_long_dot(
    double* out, const double* left, const double* right, Py_ssize_t count
) noexcept nogil:
    """Of whole tiles, into four partial sums, which a caller need add up only once."""
    cdef double sums[16]
    cdef Py_ssize_t i
    for i in range(16):
        sums[i] = 0
    while count > 0:
        for i in range(16):
            sums[i] += left[i] * right[i]
        left, right, count = left + 16, right + 16, count - 16
    for i in range(4):
        out[i] += (sums[i] + sums[i + 4]) + (sums[i + 8] + sums[i + 12])


cdef inline double total_of_four(const double* parts) noexcept nogil:
    return (parts[0] + parts[2]) + (parts[1] + parts[3])


cdef inline double long_dot(
    const double* left, const double* right, Py_ssize_t count
) noexcept nogil:
    cdef double parts[4]
    parts[0] = parts[1] = parts[2] = parts[3] = 0
    add_long_dot(parts, left, right, count)
    return total_of_four(parts)


cdef inline void exponentiate(double* tiles, Py_ssize_t count) noexcept nogil:
    """One check of the range serves all the tiles. A missing value fails it."""
    cdef Py_ssize_t i
    if long_dot(tiles, tiles, count * LANES) < 700 * 700:
        for i in range(count * LANES // 16):
            exp_of_sixteen(tiles + 16 * i)
    else:
        for i in range(count * LANES):
            tiles[i] = vexp(tiles[i])
