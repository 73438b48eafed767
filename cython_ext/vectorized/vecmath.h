/* Elementary and normal functions without branches or calls, so that loops over them vectorize.
 *
 * They are in C because Cython cannot force inlining. vecmath.pxd declares them.
 */
#ifndef PYSTATML_VECMATH_H
#define PYSTATML_VECMATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "vecmath_coefficients.h"

#ifdef _MSC_VER
#define VECMATH static __forceinline
#else
#define VECMATH static inline __attribute__((always_inline))
#endif

/* For loops so light that their counting shows. It also keeps GCC from unrolling a loop over a few
 * lanes before it vectorizes, after which it would vectorize the wrong loop. */
#if defined(__GNUC__) && !defined(__clang__)
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define UNROLLED
#endif

#define LENGTH(table) (int)(sizeof table / sizeof table[0])
#define POLYNOMIAL(table, x) polynomial(table, LENGTH(table), x)

static const double LOG_TWO = 0.6931471805599453;
/* log 2 in two parts; the first is short enough for exact products with exponents. */
static const double LOG_TWO_HEAD = 0.6931471803691238;
static const double LOG_TWO_REST = 1.9082149292705877e-10;
static const double DENSITY_AT_ZERO = 0.3989422804014327;
static const double TWO_TO_52 = 4503599627370496.0;
static const double LAST_TAIL = 40.0;

VECMATH uint64_t double_to_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

VECMATH double bits_to_double(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Horner's rule on the odd and the even powers apart, which halves the chain of latencies. */
VECMATH double polynomial(const double *c, int count, double x) {
    double square = x * x, first = c[count - 1], second = c[count - 2];
    for (int k = count - 3; k >= 0; k -= 2) first = first * square + c[k];
    for (int k = count - 4; k >= 0; k -= 2) second = second * square + c[k];
    return count % 2 ? second * x + first : first * x + second;
}

/* exp(x + rest) for x up to 710 and a tiny rest. Zero below -708, so never subnormal. */
VECMATH double exp_of_sum(double x, double rest) {
    /* Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits. */
    double shifted = x * (1 / LOG_TWO) + 1.5 * TWO_TO_52;
    double k = shifted - 1.5 * TWO_TO_52;
    double r = (x - k * LOG_TWO_HEAD) + (rest - k * LOG_TWO_REST);
    double excess = r + r * r * POLYNOMIAL(EXP_REMAINDER, r);
    double half_power = bits_to_double((double_to_bits(shifted) + 1022) << 52);
    return x < -708 ? 0.0 : (2 + 2 * excess) * half_power;
}

VECMATH double vexp(double x) {
    return x > 710 ? INFINITY : exp_of_sum(x, 0.0);
}

/* Sixteen exponentials in place, for x from -700 to 700. Each step is taken for all of them before
 * the next, so that no step waits for the one before. That is nearly twice as fast as vexp. */
VECMATH void exp_of_sixteen(double *x) {
    double shifted[16], r[16], sum[16];
    for (int i = 0; i < 16; i++) shifted[i] = x[i] * (1 / LOG_TWO) + 1.5 * TWO_TO_52;
    for (int i = 0; i < 16; i++) {
        double k = shifted[i] - 1.5 * TWO_TO_52;
        r[i] = (x[i] - k * LOG_TWO_HEAD) - k * LOG_TWO_REST;
        sum[i] = EXP_REMAINDER[LENGTH(EXP_REMAINDER) - 1];
    }
    for (int k = LENGTH(EXP_REMAINDER) - 2; k >= 0; k--) {
        UNROLLED for (int i = 0; i < 16; i++) sum[i] = sum[i] * r[i] + EXP_REMAINDER[k];
    }
    for (int i = 0; i < 16; i++) {
        double power = bits_to_double((double_to_bits(shifted[i]) + 1023) << 52);
        x[i] = power + power * (r[i] * (1 + r[i] * sum[i]));
    }
}

/* log(x / 2^shift) for a positive x that is finite and not subnormal. */
VECMATH double shifted_log(double x, double shift) {
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL, one = 0x3FF0000000000000ULL;
    uint64_t bits = double_to_bits(x) + (one - root_half);
    double biased = bits_to_double((bits >> 52) | double_to_bits(TWO_TO_52));
    double k = biased - (TWO_TO_52 + 1023 + shift);
    double f = bits_to_double((bits & 0x000FFFFFFFFFFFFFULL) + root_half) - 1;
    double s = f / (2 + f), z = s * s;
    double small = s * (f - z * POLYNOMIAL(LOG_REMAINDER, z)) - k * LOG_TWO_REST;
    return k * LOG_TWO_HEAD + (f - small);
}

VECMATH double vlog(double x) {
    double result = shifted_log(x * (x < 1 ? TWO_TO_52 : 1.0), x < 1 ? 52.0 : 0.0);
    result = x < INFINITY ? result : x;
    result = x == 0 ? -INFINITY : result;
    return x < 0 ? NAN : result;
}

/* exp(-x^2 / 2). Rounding the square would cost x^2 ulps, so its leading part is kept exact. */
VECMATH double gaussian(double x) {
    double head = bits_to_double(double_to_bits(x) & 0xFFFFFFFFF8000000ULL);
    return exp_of_sum(-0.5 * head * head, -0.5 * (x - head) * (x + head));
}

VECMATH double normal_density(double x) {
    return DENSITY_AT_ZERO * gaussian(x);
}

/* normal_cdf(-a) / gaussian(a) for a from 0 to LAST_TAIL. */
VECMATH double scaled_tail(double a) {
    return POLYNOMIAL(TAIL_TOP, a) / POLYNOMIAL(TAIL_BOTTOM, a);
}

/* The CDF where the caller has gaussian(x) already. */
VECMATH double normal_cdf_given(double x, double gaussian_of_x) {
    double a = fabs(x);
    double tail = a > LAST_TAIL ? 0.0 : gaussian_of_x * scaled_tail(a);
    return x > 0 ? 1 - tail : tail;
}

VECMATH double normal_cdf(double x) {
    return normal_cdf_given(x, gaussian(x));
}

/* The quantile comes in two stages: as two short loops they run a third faster than as one. */
VECMATH double log_twice_tail(double p) {
    return shifted_log((p > 0.5 ? 1 - p : p) * TWO_TO_52, 51.0);
}

VECMATH double quantile_given(double p, double log_twice) {
    double v = sqrt(LOG_TWO - log_twice) - QUANTILE_ORIGIN;
    double x = log_twice * POLYNOMIAL(QUANTILE_TOP, v) / POLYNOMIAL(QUANTILE_BOTTOM, v);
    return p > 0.5 ? -x : x;
}

/* For p strictly between 0 and 1. At the ends it gives about -38.6 and 38.6. */
VECMATH double finite_quantile(double p) {
    return quantile_given(p, log_twice_tail(p));
}

VECMATH double normal_quantile(double p) {
    double edge = p == 0 ? -INFINITY : p == 1 ? INFINITY : NAN;
    return p * (1 - p) > 0 ? finite_quantile(p) : edge;
}

#endif
