/* Elementary functions without branches or calls, so that loops around them vectorise. The
 * polynomials are Chebyshev fits; each function is within 1e-15, relative, on its domain. */
#ifndef RV_VMATH_H
#define RV_VMATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "simd/isa.h"

#define RV_PI 3.141592653589793
#define RV_LOG_2PI 1.8378770664093453
/* ln 2 in two parts, the first short enough that its product with an exponent is exact. */
#define RV_LN2_HIGH 0x1.62e42feep-1
#define RV_LN2_LOW 1.9082149292705877e-10

RV_INLINE uint64_t rv_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

RV_INLINE double rv_from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Unlike fmin and fmax these vectorise. Both give `b` when `a` is NaN. */
RV_INLINE double rv_min(double a, double b) { return a < b ? a : b; }
RV_INLINE double rv_max(double a, double b) { return a > b ? a : b; }

/* ln x for positive, finite, normal x. Anything else gives a meaningless finite number. */
RV_INLINE double rv_log(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    const uint64_t shifted = rv_bits(x) + (one - root_half);
    const double exponent = rv_from_bits((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023);
    const double m = rv_from_bits((shifted & 0x000fffffffffffffULL) + root_half);
    /* m lies in [sqrt(1/2), sqrt(2)), where ln m = 2 atanh(s) converges fast. */
    const double s = (m - 1) / (m + 1), w = s * s, w2 = w * w;
    const double low = (0.666666666666667 + 0.39999999999899505 * w) +
                       w2 * (0.28571428625975487 + 0.2222221113479508 * w);
    const double high = (0.18182889125261723 + 0.15331721600556042 * w) + w2 * 0.14616449685043406;
    const double series = low + (w2 * w2) * high;
    return exponent * RV_LN2_HIGH + (s * (2 + w * series) + exponent * RV_LN2_LOW);
}

/* exp x for x in [-708, 709]. Anything else gives a meaningless number. */
RV_INLINE double rv_exp_unclamped(double x) {
    const double rounder = 0x1.8p52 + 1023;
    const double biased = x * 1.4426950408889634 + rounder, k = biased - rounder;
    const double r = (x - k * RV_LN2_HIGH) - k * RV_LN2_LOW, r2 = r * r, r4 = r2 * r2;
    /* Estrin's scheme keeps the dependency chain short for serial recursions. */
    const double a = (1 + r) + r2 * (0.5000000000000001 + 0.16666666666666669 * r);
    const double b = (0.041666666666624164 + 0.008333333333330065 * r) +
                     r2 * (0.0013888888917196719 + 0.00019841269863040545 * r);
    const double c = (2.4801521322368692e-05 + 2.7557268480310024e-06 * r) +
                     r2 * (2.7620075879983367e-07 + 2.5100375832561234e-08 * r);
    return ((a + r4 * b) + (r4 * r4) * c) * rv_from_bits(rv_bits(biased) << 52);
}

/* exp x, with x held inside [-708, 709]; NaN counts as -708. */
RV_INLINE double rv_exp(double x) { return rv_exp_unclamped(rv_min(rv_max(x, -708), 709)); }

/* 1 / sqrt(x) for positive, finite, normal x: a guess from the bits, within 3.5%, then two steps of
 * fourth order. It is several times as fast as the vector square root and division. */
RV_INLINE double rv_inverse_sqrt(double x) {
    double y = rv_from_bits(0x5fe6eb50c7b537a9ULL - (rv_bits(x) >> 1));
    double miss = 1 - x * y * y;
    y += y * miss * (0.5 + miss * (0.375 + miss * 0.3125));
    miss = 1 - x * y * y;
    return y + y * miss * (0.5 + miss * (0.375 + miss * 0.3125));
}

/* sin(x pi / 2) for x in [-1, 1]. */
RV_INLINE double rv_sin_quarter(double x) {
    const double w = x * x;
    double p = 5.87297574479995e-12;
    p = p * w - 6.684416831856085e-10;
    p = p * w + 5.6921364280986254e-08;
    p = p * w - 3.5988430204672576e-06;
    p = p * w + 0.0001604411847130916;
    p = p * w - 0.004681754135304255;
    p = p * w + 0.07969262624616565;
    p = p * w - 0.6459640975062462;
    return x * (p * w + 1.5707963267948966);
}

/* The first 64-byte boundary at or after `memory`, which needs 8 doubles to spare. */
RV_INLINE double *rv_align(double *memory) {
    return memory + (-(uintptr_t)memory & 63) / sizeof(double);
}

RV_INLINE double rv_sum(const double *a, ptrdiff_t n) {
    double total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t t = 0; t < n; t++) total += a[t];
    return total;
}

RV_INLINE double rv_dot(const double *a, const double *b, ptrdiff_t n) {
    double total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t t = 0; t < n; t++) total += a[t] * b[t];
    return total;
}

/* out += scale * a */
RV_INLINE void rv_add_scaled(double *out, double scale, const double *a, ptrdiff_t n) {
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) out[t] += scale * a[t];
}

RV_INLINE void rv_fill(double *out, double value, ptrdiff_t n) {
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) out[t] = value;
}

#endif
