# A panel's integrand over a product rule, for random_effects.pyx.
#
# The effects are linear in the rule's own nodes a, so their exponentials are products of one factor
# for each dimension. The last dimensions make an inner grid, whose tables serve every node of the
# outer ones. A node then costs neither an exponential nor a logarithm. Nothing is rescaled, so this
# serves only while every factor stays within range.

cdef enum:
    FEWEST_INNER = 64  # nodes, so that the loops are long enough


@cython.final
cdef class Grid:
    """`axis` holds the nodes of one dimension. The last dimension varies fastest."""

    cdef const double[::1] axis, log_weights
    cdef Py_ssize_t equations, dimensions, points
    cdef Py_ssize_t outer_dimensions, outer, inner, stride
    cdef double[:, ::1] inner_nodes
    cdef double[::1] inner_log_weights

    # The panel in hand. Its effects are origin + slopes @ a. But for the weights and the rows'
    # denominators, the log of its integrand is constant + linear . a + a' quadratic a.
    cdef double constant
    cdef double[::1] origin, linear, bell
    cdef double[:, ::1] slopes, quadratic, inner_exps

    # The outer node in hand
    cdef double[::1] outer_node, outer_exps, multipliers, axis_exps
    cdef double[:, ::1] scratch

    def __init__(self, axis, log_weights, equations, dimensions):
        self.axis, self.log_weights, self.points = axis, log_weights, len(axis)
        self.equations, self.dimensions = equations, dimensions
        self.outer_dimensions, self.outer, self.inner = dimensions, self.points**dimensions, 1
        while self.outer_dimensions and self.inner < FEWEST_INNER:
            self.outer_dimensions -= 1
            self.outer, self.inner = self.outer // self.points, self.inner * self.points
        self.stride = padded(self.inner)
        self.list_inner_nodes()
        self.origin, self.outer_exps = np.empty((2, equations))
        self.linear, self.outer_node = np.empty((2, dimensions))
        self.slopes = np.empty((equations, dimensions))
        self.quadratic = np.empty((dimensions, dimensions))
        self.multipliers = np.empty(max(equations, dimensions))
        self.axis_exps = np.empty(dimensions * self.points)
        self.bell, self.inner_exps = aligned(1, self.stride)[0], aligned(equations, self.stride)
        self.scratch = aligned(3, self.stride)

    cdef list_inner_nodes(self):
        cdef Py_ssize_t d, q, rest, count = self.dimensions - self.outer_dimensions
        self.inner_nodes = aligned(count, self.stride)
        self.inner_log_weights = np.zeros(self.stride)
        for q in range(self.inner):
            rest = q
            for d in range(count - 1, -1, -1):
                self.inner_nodes[d, q] = self.axis[rest % self.points]
                self.inner_log_weights[q] += self.log_weights[rest % self.points]
                rest //= self.points

    cdef bint place(self, const double* loadings, const double* center, const double* factor,
                    const double* counts, Py_ssize_t rows) noexcept nogil:
        """Put the nodes at center + factor @ a, if all stays within range there."""
        cdef Py_ssize_t j
        self.find_exponents(loadings, center, factor, counts)
        if not self.reach(rows) < RANGE / 2:
            return False
        for j in range(self.equations):
            self.expand(&self.inner_exps[j, 0], 1, &self.slopes[j, self.outer_dimensions])
        self.find_bell()
        return True

    cdef void find_exponents(self, const double* loadings, const double* center,
                             const double* factor, const double* counts) noexcept nogil:
        cdef Py_ssize_t j, d, e, size = self.dimensions
        self.constant = 0
        fill(&self.linear[0], 0, size)
        fill(&self.quadratic[0, 0], 0, size * size)
        for j in range(self.equations):
            self.origin[j] = 0
            fill(&self.slopes[j, 0], 0, size)
            for d in range(size):
                self.origin[j] += loadings[j * size + d] * center[d]
                add_multiple(&self.slopes[j, 0], loadings[j * size + d], factor + d * size, d + 1)
            self.constant += counts[j] * self.origin[j]
            add_multiple(&self.linear[0], counts[j], &self.slopes[j, 0], size)
        # The normal density where the nodes lie, over that where the rule had them.
        for d in range(size):
            self.constant -= 0.5 * center[d] * center[d]
            add_multiple(&self.linear[0], -center[d], factor + d * size, d + 1)
            self.quadratic[d, d] += 0.5
            for e in range(d + 1):
                add_multiple(&self.quadratic[e, 0], -factor[d * size + e], factor + d * size, e)
                self.quadratic[e, e] -= 0.5 * factor[d * size + e] * factor[d * size + e]

    cdef double reach(self, Py_ssize_t rows) noexcept nogil:
        """A bound on the log of any product of the integrand's factors, but for the weights."""
        cdef Py_ssize_t j, d, e
        cdef double effect, largest = 0, exponent = 0, end = self.axis[self.points - 1]
        for j in range(self.equations):
            effect = fabs(self.origin[j])
            for d in range(self.dimensions):
                effect += end * fabs(self.slopes[j, d])
            largest = max(largest, effect)
        for d in range(self.dimensions):
            exponent += end * fabs(self.linear[d])
            for e in range(d + 1):
                exponent += end * end * fabs(self.quadratic[d, e])
        return exponent + rows * (largest + log(self.equations + 1))

    cdef void expand(self, double* out, double start, const double* slopes) noexcept nogil:
        """start * exp(slopes . a) over the inner grid."""
        cdef Py_ssize_t d, k, done = 1, points = self.points, count = self.inner_nodes.shape[0]
        cdef double* exps = &self.axis_exps[0]
        for d in range(count):
            set_multiple(exps + d * points, slopes[d], &self.axis[0], points)
        for k in range(count * points):
            exps[k] = vexp(exps[k])
        set_multiple(out, start, exps + (count - 1) * points, points)
        for d in range(count - 2, -1, -1):
            done *= points
            for k in range(1, points):
                set_multiple(out + k * done, exps[d * points + k], out, done)
            set_multiple(out, exps[d * points], out, done)

    cdef void find_bell(self) noexcept nogil:
        """The weights, and the part of the exponent that involves inner dimensions only."""
        cdef Py_ssize_t d, q, first = self.outer_dimensions, n = self.stride
        cdef double* bell = &self.bell[0]
        cdef double* partner = &self.scratch[0, 0]
        cdef const double* nodes = &self.inner_nodes[0, 0]
        memcpy(bell, &self.inner_log_weights[0], n * sizeof(double))
        for d in range(self.dimensions - first):
            combine(partner, self.linear[first + d], &self.quadratic[first + d, first], nodes, n,
                    d + 1, n)
            for q in range(n):
                bell[q] += partner[q] * nodes[d * n + q]
        for q in range(n):
            bell[q] = vexp(bell[q])

    cdef double visit(self, Py_ssize_t number) noexcept nogil:
        """Go to an outer node, and give its log weight."""
        cdef Py_ssize_t j, d
        cdef double effect, log_weight = 0
        for d in range(self.outer_dimensions - 1, -1, -1):
            self.outer_node[d] = self.axis[number % self.points]
            log_weight += self.log_weights[number % self.points]
            number //= self.points
        for j in range(self.equations):
            effect = self.origin[j]
            for d in range(self.outer_dimensions):
                effect += self.slopes[j, d] * self.outer_node[d]
            self.outer_exps[j] = vexp(effect)
        return log_weight

    cdef const double* numerators(self, double exponent) noexcept nogil:
        """Of the inner grid at the outer node, whose log weight is given."""
        cdef Py_ssize_t d, e, first = self.outer_dimensions
        cdef double* partners = &self.multipliers[0]
        cdef double* out = &self.scratch[2, 0]
        if not first:
            return &self.bell[0]
        for d in range(self.dimensions):
            partners[d] = 0
            for e in range(min(d + 1, first)):
                partners[d] += self.quadratic[d, e] * self.outer_node[e]
            if d < first:
                exponent += (self.linear[d] + partners[d]) * self.outer_node[d]
        self.expand(out, vexp(exponent), partners + first)
        set_product(out, out, &self.bell[0], self.stride)
        return out

    cdef const double* denominators(self, const double* row_exps, Py_ssize_t rows) noexcept nogil:
        """The product over the rows, likewise. `row_exps` is rows x outcomes."""
        cdef Py_ssize_t row, n = self.stride, equations = self.equations
        cdef double* product = &self.scratch[0, 0]
        cdef double* factor = &self.scratch[1, 0]
        for row in range(rows):
            set_product(&self.multipliers[0], row_exps, &self.outer_exps[0], equations)
            combine(factor if row else product, row_exps[equations], &self.multipliers[0],
                    &self.inner_exps[0, 0], n, equations, n)
            if row:
                set_product(product, product, factor, n)
            row_exps += equations + 1
        return product

    cdef void write_integrand(self, double* out, const double* row_exps,
                              Py_ssize_t rows) noexcept nogil:
        """At every node, with its weight, in units of exp(constant)."""
        cdef Py_ssize_t number, q
        cdef const double* top
        cdef const double* bottom
        for number in range(self.outer):
            top = self.numerators(self.visit(number))
            bottom = self.denominators(row_exps, rows)
            for q in range(self.inner):
                out[q] = top[q] / bottom[q]
            out += self.inner

    cdef void write_effect_exps(self, double* out, Py_ssize_t first,
                                Py_ssize_t count) noexcept nogil:
        """For a chunk of nodes: equations x CHUNK."""
        cdef Py_ssize_t j, run, number = first // self.inner, place = first % self.inner
        while count:
            run = min(count, self.inner - place)
            self.visit(number)
            for j in range(self.equations):
                set_multiple(out + j * CHUNK, self.outer_exps[j], &self.inner_exps[j, place], run)
            out, count, number, place = out + run, count - run, number + 1, 0
