/* Products of several runs of doubles at once, which keep their partial results in registers.
 *
 * `rows` is the first of `count` runs that lie `stride` apart. They are in C for the sake of
 * `restrict`; runs.pxd declares them.
 */
#ifndef PYSTATML_ROW_ALGEBRA_H
#define PYSTATML_ROW_ALGEBRA_H

#include <stddef.h>

#include "vecmath.h"

enum { AT_ONCE = 4, DOT_LANES = 8 };

VECMATH void combine_few(double *__restrict to, double start, int adds, const double *factors,
                         const double *__restrict rows, ptrdiff_t stride, int count, ptrdiff_t n) {
    double c[AT_ONCE];
    for (int k = 0; k < count; k++) c[k] = factors[k];
    UNROLLED
    for (ptrdiff_t i = 0; i < n; i++) {
        double sum = adds ? to[i] : start;
        for (int k = 0; k < count; k++) sum += c[k] * rows[k * stride + i];
        to[i] = sum;
    }
}

VECMATH void combine_all(double *to, double start, int adds, const double *factors,
                         const double *rows, ptrdiff_t stride, ptrdiff_t count, ptrdiff_t n) {
    ptrdiff_t done = count ? (count - 1) % AT_ONCE + 1 : 0;
    switch (done) {
        case 0: combine_few(to, start, adds, factors, rows, stride, 0, n); break;
        case 1: combine_few(to, start, adds, factors, rows, stride, 1, n); break;
        case 2: combine_few(to, start, adds, factors, rows, stride, 2, n); break;
        case 3: combine_few(to, start, adds, factors, rows, stride, 3, n); break;
        default: combine_few(to, start, adds, factors, rows, stride, AT_ONCE, n);
    }
    for (; done < count; done += AT_ONCE)
        combine_few(to, 0, 1, factors + done, rows + done * stride, stride, AT_ONCE, n);
}

/* to = start + the sum of factors[k] * rows[k]. */
static inline void combine(double *to, double start, const double *factors, const double *rows,
                           ptrdiff_t stride, ptrdiff_t count, ptrdiff_t n) {
    combine_all(to, start, 0, factors, rows, stride, count, n);
}

/* to += that sum. */
static inline void add_combination(double *to, const double *factors, const double *rows,
                                   ptrdiff_t stride, ptrdiff_t count, ptrdiff_t n) {
    combine_all(to, 0, 1, factors, rows, stride, count, n);
}

VECMATH void add_few_dots(double *sums, double factor, const double *x, const double *rows,
                          ptrdiff_t stride, int count, ptrdiff_t n) {
    double lanes[AT_ONCE][DOT_LANES];
    UNROLLED
    for (int i = 0; i < DOT_LANES; i++)
        for (int k = 0; k < count; k++) lanes[k][i] = x[i] * rows[k * stride + i];
    for (ptrdiff_t at = DOT_LANES; at < n; at += DOT_LANES) {
        UNROLLED
        for (int i = 0; i < DOT_LANES; i++)
            for (int k = 0; k < count; k++) lanes[k][i] += x[at + i] * rows[k * stride + at + i];
    }
    for (int k = 0; k < count; k++) {
        const double *lane = lanes[k];
        double even = (lane[0] + lane[4]) + (lane[2] + lane[6]);
        double odd = (lane[1] + lane[5]) + (lane[3] + lane[7]);
        sums[k] += factor * (even + odd);
    }
}

/* sums[k] += factor * (x . rows[k]), for n a positive multiple of eight. */
static inline void add_dots(double *sums, double factor, const double *x, const double *rows,
                            ptrdiff_t stride, ptrdiff_t count, ptrdiff_t n) {
    for (; count >= AT_ONCE; count -= AT_ONCE, sums += AT_ONCE, rows += AT_ONCE * stride)
        add_few_dots(sums, factor, x, rows, stride, AT_ONCE, n);
    switch (count) {
        case 1: add_few_dots(sums, factor, x, rows, stride, 1, n); break;
        case 2: add_few_dots(sums, factor, x, rows, stride, 2, n); break;
        case 3: add_few_dots(sums, factor, x, rows, stride, 3, n); break;
    }
}

#endif
