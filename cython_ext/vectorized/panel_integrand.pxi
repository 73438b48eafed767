# A panel's likelihood at the nodes of a rule, for random_effects.pyx.
#
# exp(index + effect) = exp(index) exp(effect), so the loop over rows and nodes has no exponential,
# and the denominators of many rows share one logarithm. Each row's exp(index) and each node's
# exp(effect) are scaled to a largest element of one. The base outcome comes last.

# A node's share below this counts as none, which avoids subnormals.
cdef double NEGLIGIBLE = 1e-44
cdef double NO_WEIGHT = -1e300


@cython.final
cdef class Integrand:
    """The panels of a block, one at a time.

    `nodes` is panels x dimensions x nodes, with one panel if all share them. With `centers`, a
    panel's nodes are center + factor @ node, and the weights change to match. `grid` is None, or
    the same nodes as a product rule.
    """

    cdef const double[:, ::1] indexes, loadings
    cdef const int64_t[::1] chosen, bounds
    cdef const double[:, :, ::1] nodes
    cdef const double[::1] log_weights
    cdef double[:, ::1] centers
    cdef double[:, :, ::1] factors
    cdef double[:, ::1] prior  # a center, and then a factor, that leave the nodes in place
    cdef Grid grid
    cdef bint adaptive, on_grid
    cdef Py_ssize_t panels, longest, equations, dimensions, size

    # The panel in hand
    cdef Py_ssize_t panel, start, rows
    cdef double constant
    cdef double[::1] counts, spreads, posterior
    cdef double[:, ::1] row_exps

    # The chunk of nodes in hand: n with the padding
    cdef Py_ssize_t n
    cdef double[:, ::1] standard, latent, effects, effect_exps, probabilities, scratch

    def __init__(self, indexes, chosen, bounds, loadings, nodes, log_weights, grid, centers,
                 factors):
        self.indexes, self.chosen, self.bounds, self.loadings = indexes, chosen, bounds, loadings
        self.nodes, self.log_weights, self.grid = nodes, log_weights, grid
        self.centers, self.factors, self.adaptive = centers, factors, centers is not None
        self.panels, self.longest = len(bounds) - 1, np.diff(bounds).max()
        self.equations, self.dimensions = loadings.shape
        self.size = len(log_weights)
        outcomes = self.equations + 1
        self.counts, self.spreads = np.empty(outcomes), np.empty(self.longest)
        self.row_exps = np.empty((self.longest, outcomes))
        self.prior = np.eye(self.dimensions + 1, self.dimensions, -1)
        self.posterior = aligned(1, padded(self.size))[0]
        self.standard = aligned(self.dimensions, CHUNK)
        self.latent = aligned(self.dimensions, CHUNK) if self.adaptive else self.standard
        self.effects, self.effect_exps = aligned(outcomes, CHUNK), aligned(outcomes, CHUNK)
        self.probabilities, self.scratch = aligned(outcomes, CHUNK), aligned(2, CHUNK)

    cdef void select(self, Py_ssize_t panel) noexcept nogil:
        cdef Py_ssize_t row, j, outcomes = self.equations + 1
        cdef double* exps = &self.row_exps[0, 0]
        cdef double top, bottom
        self.panel, self.start, self.constant = panel, self.bounds[panel], 0
        self.rows, self.on_grid = self.bounds[panel + 1] - self.start, False
        fill(&self.counts[0], 0, outcomes)
        for row in range(self.rows):
            top = bottom = self.row_exps[row, self.equations] = 0
            for j in range(self.equations):
                self.row_exps[row, j] = self.indexes[self.start + row, j]
                top, bottom = max(top, self.row_exps[row, j]), min(bottom, self.row_exps[row, j])
            for j in range(outcomes):
                self.row_exps[row, j] -= top
            # The row's denominator lies between exp(bottom - top) and the number of outcomes.
            self.spreads[row] = max(top - bottom, outcomes)
            self.counts[self.chosen[self.start + row]] += 1
            self.constant += self.row_exps[row, self.chosen[self.start + row]]
        for j in range(self.rows * outcomes):
            exps[j] = vexp(max(exps[j], <double>-RANGE))

    cdef void load_nodes(self, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t d, real = min(<Py_ssize_t>CHUNK, self.size - first)
        cdef Py_ssize_t owner = self.panel if self.nodes.shape[0] > 1 else 0
        self.n = padded(real)
        for d in range(self.dimensions):
            memcpy(&self.standard[d, 0], &self.nodes[owner, d, first], real * sizeof(double))
            fill(&self.standard[d, 0] + real, 0, self.n - real)

    cdef void place_nodes(self, Py_ssize_t first) noexcept nogil:
        """The latent variables, the effects and their exponentials at a chunk of nodes."""
        cdef Py_ssize_t d, j
        self.load_nodes(first)
        for d in range(self.dimensions if self.adaptive else 0):
            combine(&self.latent[d, 0], self.centers[self.panel, d],
                    &self.factors[self.panel, d, 0], &self.standard[0, 0], CHUNK, d + 1, self.n)
        if self.on_grid:
            self.take_effects_from_grid(first)
            return
        for j in range(self.equations):
            combine(&self.effects[j, 0], 0, &self.loadings[j, 0], &self.latent[0, 0], CHUNK,
                    self.dimensions, self.n)
        self.exponentiate_effects()

    cdef void take_effects_from_grid(self, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t j, real = min(<Py_ssize_t>CHUNK, self.size - first)
        self.grid.write_effect_exps(&self.effect_exps[0, 0], first, real)
        for j in range(self.equations):
            fill(&self.effect_exps[j, 0] + real, 1, self.n - real)
        fill(&self.effect_exps[self.equations, 0], 1, self.n)

    cdef void exponentiate_effects(self) noexcept nogil:
        cdef Py_ssize_t j, q, n = self.n
        cdef double* base = &self.effects[self.equations, 0]
        cdef double* effect
        cdef double* exps
        fill(base, 0, n)
        for j in range(self.equations):
            effect = &self.effects[j, 0]
            for q in range(n):
                base[q] = min(base[q], -effect[q])
        for j in range(self.equations):
            add_multiple(&self.effects[j, 0], 1, base, n)
        for j in range(self.equations + 1):
            effect, exps = &self.effects[j, 0], &self.effect_exps[j, 0]
            for q in range(n):
                exps[q] = vexp(max(effect[q], <double>-RANGE))

    cdef inline double* denominators(self, Py_ssize_t row) noexcept nogil:
        cdef double* out = &self.scratch[0, 0]
        if self.on_grid:  # where the base outcome's effect is zero
            combine(out, self.row_exps[row, self.equations], &self.row_exps[row, 0],
                    &self.effect_exps[0, 0], CHUNK, self.equations, self.n)
        else:
            combine(out, 0, &self.row_exps[row, 0], &self.effect_exps[0, 0], CHUNK,
                    self.equations + 1, self.n)
        return out

    cdef void find_probabilities(self, Py_ssize_t row, Py_ssize_t outcomes) noexcept nogil:
        """Of the first so many outcomes, at the chunk's nodes."""
        cdef Py_ssize_t j, q, n = self.n
        cdef double* inverse = self.denominators(row)
        cdef double* out
        cdef const double* exps
        cdef double row_exp
        for q in range(n):
            inverse[q] = 1 / inverse[q]
        for j in range(outcomes):
            out, exps = &self.probabilities[j, 0], &self.effect_exps[j, 0]
            row_exp = self.row_exps[row, j]
            for q in range(n):
                out[q] = row_exp * inverse[q] * exps[q]

    cdef void add_log_likelihoods(self, double* logs) noexcept nogil:
        """Given the effects at the chunk's nodes, and less the panel's constant."""
        cdef Py_ssize_t q, row = 0, n = self.n
        cdef double* product = &self.scratch[1, 0]
        cdef const double* factor
        cdef double spread
        add_combination(logs, &self.counts[0], &self.effects[0, 0], CHUNK, self.equations + 1, n)
        while row < self.rows:
            fill(product, 1, n)
            spread = 0
            while row < self.rows and (spread == 0 or spread + self.spreads[row] < RANGE):
                factor = self.denominators(row)
                for q in range(n):
                    product[q] *= factor[q]
                spread += self.spreads[row]
                row += 1
            for q in range(n):
                logs[q] -= vlog(product[q])

    cdef void add_log_density_ratios(self, double* logs) noexcept nogil:
        """The normal density where the nodes lie, over that where the rule had them."""
        cdef Py_ssize_t d, q, n = self.n
        cdef const double* a
        cdef const double* v
        for d in range(self.dimensions):
            a, v = &self.standard[d, 0], &self.latent[d, 0]
            for q in range(n):
                logs[q] += 0.5 * (a[q] - v[q]) * (a[q] + v[q])

    cdef double integrate(self) noexcept nogil:
        """The log of the integral; `posterior` is left with each node's share of it."""
        cdef Py_ssize_t d, q, n = padded(self.size)
        cdef double* shares = &self.posterior[0]
        cdef double mass, scale, least, result = self.constant
        self.on_grid = self.grid is not None and self.place_grid()
        if self.on_grid:
            self.grid.write_integrand(shares, &self.row_exps[0, 0], self.rows)
            fill(shares + self.size, 0, n - self.size)
            result += self.grid.constant
        else:
            result += self.write_integrand_from_logs()
        mass = total(shares, n)
        scale, least = 1 / mass, NEGLIGIBLE * mass
        for q in range(n):
            shares[q] = scale * (0 if shares[q] < least else shares[q])
        for d in range(self.dimensions if self.adaptive else 0):
            result += log(self.factors[self.panel, d, d])
        return result + log(mass)

    cdef bint place_grid(self) noexcept nogil:
        return self.grid.place(
            &self.loadings[0, 0],
            &self.centers[self.panel, 0] if self.adaptive else &self.prior[0, 0],
            &self.factors[self.panel, 0, 0] if self.adaptive else &self.prior[1, 0],
            &self.counts[0],
            self.rows,
        )

    cdef double write_integrand_from_logs(self) noexcept nogil:
        """Into `posterior`, in units of its largest value, whose log is returned."""
        cdef Py_ssize_t chunk, q, n = padded(self.size)
        cdef double* logs = &self.posterior[0]
        cdef double top
        memcpy(logs, &self.log_weights[0], self.size * sizeof(double))
        fill(logs + self.size, NO_WEIGHT, n - self.size)
        for chunk in range(self.chunks()):
            self.place_nodes(chunk * CHUNK)
            self.add_log_likelihoods(logs + chunk * CHUNK)
            if self.adaptive:
                self.add_log_density_ratios(logs + chunk * CHUNK)
        top = greatest(logs, n)
        for q in range(n):
            logs[q] = vexp(logs[q] - top)
        return top

    cdef inline Py_ssize_t chunks(self) noexcept nogil:
        return (self.size + CHUNK - 1) // CHUNK

    cdef inline const double* revisit(self, Py_ssize_t chunk) noexcept nogil:
        """After `integrate`, bring back a chunk of nodes, and give their shares."""
        if self.size > CHUNK or self.on_grid:
            self.place_nodes(chunk * CHUNK)
        return &self.posterior[chunk * CHUNK]
