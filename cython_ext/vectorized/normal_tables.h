/* The normal CDF and its inverse over runs of doubles, from tables and short series.
 *
 * A table holds the function and its slope at close nodes, and the function's differential equation
 * gives the rest of its series. That takes under half the arithmetic of vecmath.h, and no division.
 * Looking up does not vectorize, so it has a loop to itself. What lies beyond a table goes to
 * vecmath.h. ghk_steps.pxd declares these functions.
 */
#ifndef PYSTATML_NORMAL_TABLES_H
#define PYSTATML_NORMAL_TABLES_H

#include <stddef.h>

#include "vecmath.h"

typedef struct {
    double value, slope;
} Node;

/* A node's place is a few of its bits, so that even NaN finds one. Each count is a power of two. */
enum { CDF_NODES = 2048, QUANTILE_NODES = 8192, PIECE = 128 };
static Node cdf_table[CDF_NODES], quantile_table[QUANTILE_NODES];

/* The CDF has a node every 1/128. Adding the rounder leaves its number in the low bits. */
static const double CDF_ROUNDER = 1.5 * 35184372088832.0;
static const double FIRST_LIMIT = -7.5;
/* A variable, since the least of a number and a constant compiles to several instructions. */
static double last_limit;
/* The quantile has 128 nodes in each octave of the tail's probability. */
static const int DROPPED_BITS = 52 - 7;
static const double LEAST_TAIL = 1e-19;

/* (exp(y) - 1) / y, and what the bell's own curvature adds to it. */
static const double EXP_RATIO[6] = {1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720};
static const double BELL_EXCESS[4] = {1. / 12, 1. / 24, 1. / 80, 1. / 360};

VECMATH double horner(const double *c, int count, double x) {
    double sum = c[count - 1];
    for (int k = count - 2; k >= 0; k--) sum = sum * x + c[k];
    return sum;
}

VECMATH uint64_t cdf_place(double x) {
    return double_to_bits(x + CDF_ROUNDER) % CDF_NODES;
}

VECMATH double tail_of(double p) {
    return 1 - p < p ? 1 - p : p;
}

VECMATH uint64_t tail_number(double tail) {
    return (double_to_bits(tail) + ((uint64_t)1 << (DROPPED_BITS - 1))) >> DROPPED_BITS;
}

static void fill_normal_tables(void) {
    last_limit = FIRST_LIMIT + (CDF_NODES - 1) / 128.0;
    for (int k = 0; k < CDF_NODES; k++) {
        double x = FIRST_LIMIT + k / 128.0;
        cdf_table[cdf_place(x)].value = normal_cdf(x);
        cdf_table[cdf_place(x)].slope = x < last_limit ? normal_density(x) : 0;
    }
    for (uint64_t number = tail_number(LEAST_TAIL); number <= tail_number(0.5); number++) {
        double x = finite_quantile(bits_to_double(number << DROPPED_BITS));
        quantile_table[number % QUANTILE_NODES].value = x;
        quantile_table[number % QUANTILE_NODES].slope = 1 / normal_density(x);
    }
}

/* `places` are in bytes. Instructions are the cost here, so the loop is unrolled. */
VECMATH void look_up(Node *nodes, const Node *table, const uint64_t *places, ptrdiff_t n) {
    const char *bytes = (const char *)table;
    ptrdiff_t i = 0;
    for (; i + 8 <= n; i += 8)
        for (int k = 0; k < 8; k++) memcpy(nodes + i + k, bytes + places[i + k], sizeof(Node));
    for (; i < n; i++) memcpy(nodes + i, bytes + places[i], sizeof(Node));
}

/* The sign bits of differences are gathered, since an `or` of comparisons would not vectorize. */
VECMATH int has_sign(uint64_t bits) {
    return (int)(bits >> 63);
}

/* For the limits below the table. */
static void mend_masses(double *__restrict mass, double *__restrict mills,
                        double *__restrict limit, double lowest, ptrdiff_t n) {
    double bells[PIECE];
    for (ptrdiff_t i = 0; i < n; i++) {
        limit[i] = limit[i] < lowest ? lowest : limit[i];
        bells[i] = gaussian(limit[i]);
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        double exact = normal_cdf_given(limit[i], bells[i]), found = mass[i];
        mass[i] = limit[i] < FIRST_LIMIT ? exact : found;
    }
    for (ptrdiff_t i = 0; i < (mills ? n : 0); i++) {
        double exact = DENSITY_AT_ZERO * bells[i] / mass[i], found = mills[i];
        mills[i] = limit[i] < FIRST_LIMIT ? exact : found;
    }
}

/* For the shares whose tails lie below the table. */
static void mend_draws(double *__restrict draw, double *__restrict slope, const double *shares,
                       const double *mills, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double p = shares[i] < 1e-300 ? 1e-300 : shares[i];
        double exact = finite_quantile(p >= 1 ? 0.9999999999999999 : p), found = draw[i];
        draw[i] = tail_of(p) < LEAST_TAIL ? exact : found;
    }
    for (ptrdiff_t i = 0; i < (slope ? n : 0); i++) {
        double exact = shares[i] * mills[i] / normal_density(draw[i]), found = slope[i];
        slope[i] = tail_of(shares[i]) < LEAST_TAIL ? exact : found;
    }
}

VECMATH void masses_of_piece(double *__restrict weight, double *__restrict mass,
                             double *__restrict mills, double *__restrict limit, double lowest,
                             ptrdiff_t n, int with_mills) {
    double cap = last_limit;
    uint64_t places[PIECE], beyond = 0;
    Node nodes[PIECE];
    for (ptrdiff_t i = 0; i < n; i++) {
        double x = limit[i] = cap < limit[i] ? cap : limit[i];
        places[i] = cdf_place(x) * sizeof(Node);
        beyond |= double_to_bits(x - FIRST_LIMIT);
    }
    look_up(nodes, cdf_table, places, n);
    for (ptrdiff_t i = 0; i < n; i++) {
        double x = limit[i], node = (x + CDF_ROUNDER) - CDF_ROUNDER;
        double h = x - node, y = h * (-0.5 * h - node), square = h * h;
        double ratio = horner(EXP_RATIO, 6, y);
        double excess = horner(BELL_EXCESS, 4, y) + square * (1. / 240);
        mass[i] = nodes[i].value + nodes[i].slope * h * (ratio + square * excess);
        if (with_mills) mills[i] = nodes[i].slope * (1 + y * ratio) / mass[i];
    }
    if (has_sign(beyond)) mend_masses(mass, with_mills ? mills : NULL, limit, lowest, n);
    UNROLLED
    for (ptrdiff_t i = 0; i < n; i++) weight[i] *= mass[i];
}

VECMATH void draws_of_piece(double *__restrict draw, double *__restrict slope,
                            const double *uniform, const double *mass, const double *mills,
                            ptrdiff_t n, int with_slope) {
    double offsets[PIECE], shares[PIECE];
    uint64_t places[PIECE], beyond = 0;
    Node nodes[PIECE];
    for (ptrdiff_t i = 0; i < n; i++) {
        double tail = tail_of(shares[i] = uniform[i] * mass[i]);
        uint64_t number = tail_number(tail);
        places[i] = number % QUANTILE_NODES * sizeof(Node);
        offsets[i] = tail - bits_to_double(number << DROPPED_BITS);
        beyond |= double_to_bits(tail - LEAST_TAIL);
    }
    look_up(nodes, quantile_table, places, n);
    for (ptrdiff_t i = 0; i < n; i++) {
        double t = offsets[i] * nodes[i].slope, a = t * nodes[i].value, b = t * t;
        double by_a = 1 + a * (1. / 2 + a * (1. / 3 + a * (1. / 4 + a * (1. / 5))));
        double by_b = 1. / 6 + a * (7. / 24 + a * (23. / 60)) + b * (7. / 120);
        draw[i] = copysign(nodes[i].value + t * (by_a + b * by_b), shares[i] - 0.5);
        if (with_slope) {
            by_a = 1 + a * (1 + a * (1 + a * (1 + a * (1 + a))));
            by_b = 1. / 2 + a * (7. / 6 + a * (23. / 12)) + b * (7. / 24);
            slope[i] = shares[i] * mills[i] * nodes[i].slope * (by_a + b * by_b);
        }
    }
    if (has_sign(beyond)) mend_draws(draw, with_slope ? slope : NULL, shares, mills, n);
}

/* The CDF at each limit, which also multiplies the weight. Unless it is null, `mills` gets the
 * density over the CDF. Limits are raised to `lowest`, and lowered to where the CDF reaches one. */
static void normal_masses(double *weight, double *mass, double *mills, double *limit,
                          double lowest, ptrdiff_t n) {
    for (ptrdiff_t at = 0; at < n; at += PIECE) {
        ptrdiff_t count = n - at < PIECE ? n - at : PIECE;
        if (mills)
            masses_of_piece(weight + at, mass + at, mills + at, limit + at, lowest, count, 1);
        else
            masses_of_piece(weight + at, mass + at, NULL, limit + at, lowest, count, 0);
    }
}

/* The quantiles of uniform * mass, which stay finite if that rounds to 0 or 1. Unless it is null,
 * `slope` gets their derivatives by the limits, for which `mills` is needed. */
static void truncated_draws(double *draw, double *slope, const double *uniform, const double *mass,
                            const double *mills, ptrdiff_t n) {
    for (ptrdiff_t at = 0; at < n; at += PIECE) {
        ptrdiff_t count = n - at < PIECE ? n - at : PIECE;
        if (slope)
            draws_of_piece(draw + at, slope + at, uniform + at, mass + at, mills + at, count, 1);
        else
            draws_of_piece(draw + at, NULL, uniform + at, mass + at, NULL, count, 0);
    }
}

#endif
