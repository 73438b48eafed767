# The scores and Hessian of the panels' log integrals, for random_effects.pyx.
#
# Every run across nodes is multiplied by the root of the nodes' shares, so that the posterior mean
# of a product is a plain dot product.

cdef enum:
    BATCH = 8  # rows whose probabilities are added to the nodes' scores at once
    CACHED = 12  # runs that fit in the fastest cache with room to spare


@cython.final
cdef class Derivatives:
    """A panel's score is the posterior mean of its score given v. Its Hessian is the posterior
    mean of its Hessian given v, plus the posterior covariance of that score."""

    cdef Integrand f
    cdef const double[:, ::1] x
    cdef const int64_t[:, ::1] free
    cdef double[:, ::1] hessian
    cdef bint second
    cdef Py_ssize_t width, coefficients, parameters
    cdef double weight
    cdef double[::1] observed
    # The roots of the shares, and then the derivatives of a row's log denominator: by the indexes,
    # which are the probabilities, and by the free loadings.
    cdef double[:, ::1] terms
    # For each row, the means of those derivatives, and of their products with the probabilities.
    cdef double[:, :, ::1] means
    cdef double[:, :, ::1] batch
    cdef double[:, ::1] expected, node_scores

    def __init__(self, Integrand f, x, free, hessian):
        self.f, self.x, self.free = f, x, free
        self.hessian, self.second = hessian, hessian is not None
        self.width = x.shape[1]
        self.coefficients = f.equations * self.width
        self.parameters = self.coefficients + len(free)
        self.observed = np.empty(self.coefficients + 1)
        self.terms = aligned(1 + f.equations + len(free), CHUNK)
        self.means = np.empty((f.longest, f.equations + len(free), 1 + f.equations))
        self.batch = aligned(f.equations * BATCH, CHUNK).reshape(f.equations, BATCH, CHUNK)
        self.expected = aligned(f.equations, CHUNK)
        self.node_scores = aligned(self.parameters, CHUNK)

    def run(self, const double[::1] weights, double[::1] logs, double[:, ::1] scores):
        """Fill the logs, and add to the scores and to the lower triangle of the Hessian."""
        cdef Py_ssize_t panel, chunk
        with nogil:
            for panel in range(self.f.panels):
                self.f.select(panel)
                logs[panel], self.weight = self.f.integrate(), weights[panel]
                self.begin_panel()
                for chunk in range(self.f.chunks()):
                    self.begin_chunk(self.f.revisit(chunk))
                    self.add_rows()
                    self.add_loading_scores(&scores[panel, 0] + self.coefficients)
                    if self.second:
                        self.add_score_products()
                        self.add_loading_curvature()
                self.find_coefficient_scores(&scores[panel, 0])
                if self.second:
                    self.add_row_curvature()
                    self.center_score_products(&scores[panel, 0])

    cdef inline const double* covariates(self, Py_ssize_t row) noexcept nogil:
        return &self.x[self.f.start + row, 0]

    cdef void begin_panel(self) noexcept nogil:
        cdef Py_ssize_t row, j, rows = self.f.rows
        fill(&self.means[0, 0, 0], 0, rows * self.means.shape[1] * self.means.shape[2])
        fill(&self.observed[0], 0, self.coefficients)
        for row in range(rows):
            j = self.f.chosen[self.f.start + row]
            if j < self.f.equations:
                add_multiple(&self.observed[j * self.width], 1, self.covariates(row), self.width)

    cdef void begin_chunk(self, const double* shares) noexcept nogil:
        cdef Py_ssize_t k, q, n = self.f.n
        cdef double* roots = &self.terms[0, 0]
        for q in range(n):
            roots[q] = sqrt(shares[q])
        for k in range(self.f.equations):
            fill(&self.expected[k, 0], 0, n)
        for k in range(self.coefficients if self.second else 0):
            set_multiple(&self.node_scores[k, 0], self.observed[k], roots, n)

    cdef void add_rows(self) noexcept nogil:
        cdef Py_ssize_t row, first = 0
        for row in range(self.f.rows):
            self.find_probabilities(row, row - first)
            self.add_means(row)
            if row - first == BATCH - 1 or row == self.f.rows - 1:
                self.add_batch(first, row + 1 - first)
                first = row + 1

    cdef void find_probabilities(self, Py_ssize_t row, Py_ssize_t place) noexcept nogil:
        """As terms, and at this place of the batch."""
        cdef Py_ssize_t j, q, n = self.f.n
        cdef double* inverse = self.f.denominators(row)
        cdef const double* roots = &self.terms[0, 0]
        cdef const double* exps
        cdef double* term
        cdef double* kept
        cdef double row_exp
        for q in range(n):
            inverse[q] = roots[q] / inverse[q]
        for j in range(self.f.equations):
            term, kept = &self.terms[1 + j, 0], &self.batch[j, place, 0]
            exps, row_exp = &self.f.effect_exps[j, 0], self.f.row_exps[row, j]
            for q in range(n):
                term[q] = kept[q] = row_exp * inverse[q] * exps[q]

    cdef void add_means(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t j, a, n = self.f.n, equations = self.f.equations
        cdef const double* terms = &self.terms[0, 0]
        cdef double* own
        for j in range(equations):
            add_dots(&self.means[row, j, 0], 1, &self.terms[1 + j, 0], terms, CHUNK,
                     j + 2 if self.second else 1, n)
        for a in range(self.free.shape[0] if self.second else 0):
            own = &self.terms[1 + equations + a, 0]
            set_product(own, &self.terms[1 + self.free[a, 0], 0],
                        &self.f.latent[self.free[a, 1], 0], n)
            add_dots(&self.means[row, equations + a, 0], 1, own, terms, CHUNK, 1 + equations, n)
            add_dots(&self.hessian[self.coefficients + a, self.coefficients], self.weight, own,
                     &self.terms[1 + equations, 0], CHUNK, a + 1, n)

    cdef void add_batch(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t j, a, k, n = self.f.n
        cdef double[BATCH] factors
        fill(factors, 1, count)
        for j in range(self.f.equations):
            add_combination(&self.expected[j, 0], factors, &self.batch[j, 0, 0], CHUNK, count, n)
        for j in range(self.f.equations if self.second else 0):
            for a in range(self.width):
                for k in range(count):
                    factors[k] = -self.covariates(first + k)[a]
                add_combination(&self.node_scores[j * self.width + a, 0], factors,
                                &self.batch[j, 0, 0], CHUNK, count, n)

    cdef void add_loading_scores(self, double* scores) noexcept nogil:
        cdef Py_ssize_t a, q, n = self.f.n
        cdef const double* roots = &self.terms[0, 0]
        cdef const double* expected
        cdef const double* latent
        cdef double* by_node
        cdef double count
        for a in range(self.free.shape[0]):
            by_node = &self.node_scores[self.coefficients + a, 0]
            count, expected = self.f.counts[self.free[a, 0]], &self.expected[self.free[a, 0], 0]
            latent = &self.f.latent[self.free[a, 1], 0]
            for q in range(n):
                by_node[q] = (count * roots[q] - expected[q]) * latent[q]
            scores[a] += dot(roots, by_node, n)

    cdef void find_coefficient_scores(self, double* scores) noexcept nogil:
        cdef Py_ssize_t row, j
        memcpy(scores, &self.observed[0], self.coefficients * sizeof(double))
        for row in range(self.f.rows):
            for j in range(self.f.equations):
                add_multiple(scores + j * self.width, -self.means[row, j, 0], self.covariates(row),
                             self.width)

    cdef void add_score_products(self) noexcept nogil:
        """A few runs at a time meet all the later ones, so that those few stay in the cache."""
        cdef Py_ssize_t a, first = 0
        while first < self.parameters:
            for a in range(first, self.parameters):
                add_dots(&self.hessian[a, first], self.weight, &self.node_scores[a, 0],
                         &self.node_scores[first, 0], CHUNK,
                         min(a + 1 - first, <Py_ssize_t>CACHED), self.f.n)
            first += CACHED

    cdef void center_score_products(self, const double* scores) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.parameters):
            add_multiple(&self.hessian[a, 0], -self.weight * scores[a], scores, a + 1)

    cdef void add_loading_curvature(self) noexcept nogil:
        """What `add_means` leaves out: the part that two loadings of one equation have."""
        cdef Py_ssize_t a, b, n = self.f.n
        cdef double* product = &self.f.scratch[0, 0]
        for a in range(self.free.shape[0]):
            set_product(product, &self.expected[self.free[a, 0], 0], &self.terms[0, 0], n)
            set_product(product, product, &self.f.latent[self.free[a, 1], 0], n)
            for b in range(a + 1):
                if self.free[b, 0] == self.free[a, 0]:
                    self.hessian[self.coefficients + a, self.coefficients + b] -= self.weight * dot(
                        product, &self.f.latent[self.free[b, 1], 0], n)

    cdef inline double curvature(self, Py_ssize_t row, Py_ssize_t term, Py_ssize_t own,
                                 Py_ssize_t j) noexcept nogil:
        """The mean derivative by index j of minus a term, which belongs to equation `own`."""
        return self.weight * (
            self.means[row, term, 1 + j] - (self.means[row, term, 0] if j == own else 0))

    cdef void add_row_curvature(self) noexcept nogil:
        cdef Py_ssize_t row, j, k, a, width = self.width, equations = self.f.equations
        cdef const double* x
        for row in range(self.f.rows):
            x = self.covariates(row)
            for j in range(equations):
                for k in range(j + 1):
                    for a in range(width):
                        add_multiple(&self.hessian[j * width + a, k * width],
                                     self.curvature(row, j, j, k) * x[a], x, width)
                for k in range(self.free.shape[0]):
                    add_multiple(&self.hessian[self.coefficients + k, j * width],
                                 self.curvature(row, equations + k, self.free[k, 0], j), x, width)
