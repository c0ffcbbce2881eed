/* Numbers that carry their gradient and Hessian in a few variables. They serve the constants that
 * are computed once for each likelihood, where writing second derivatives out would not pay.
 * Inlining their unrolled loops at every use would only slow the build. */
#ifndef RV_JET_H
#define RV_JET_H

#include "simd/vmath.h"

enum { JET_SIZE = 5 };

typedef struct {
    double value, d[JET_SIZE], dd[JET_SIZE][JET_SIZE];
} jet;

static inline jet jet_constant(double value) { return (jet){.value = value}; }

static inline jet jet_variable(double value, int position) {
    jet out = {.value = value};
    out.d[position] = 1;
    return out;
}

/* f(x), given f and its first two derivatives at x. */
static RV_CALLED jet jet_chain(jet x, double f, double f1, double f2) {
    jet out = {.value = f};
    for (int i = 0; i < JET_SIZE; i++) {
        out.d[i] = f1 * x.d[i];
        for (int j = 0; j < JET_SIZE; j++) out.dd[i][j] = f1 * x.dd[i][j] + f2 * x.d[i] * x.d[j];
    }
    return out;
}

/* x + weight y */
static RV_CALLED jet jet_add(jet x, double weight, jet y) {
    x.value += weight * y.value;
    for (int i = 0; i < JET_SIZE; i++) {
        x.d[i] += weight * y.d[i];
        for (int j = 0; j < JET_SIZE; j++) x.dd[i][j] += weight * y.dd[i][j];
    }
    return x;
}

static RV_CALLED jet jet_times(jet x, jet y) {
    jet out = {.value = x.value * y.value};
    for (int i = 0; i < JET_SIZE; i++) {
        out.d[i] = x.d[i] * y.value + x.value * y.d[i];
        for (int j = 0; j < JET_SIZE; j++)
            out.dd[i][j] =
                x.dd[i][j] * y.value + x.d[i] * y.d[j] + x.d[j] * y.d[i] + x.value * y.dd[i][j];
    }
    return out;
}

/* scale x + offset */
static inline jet jet_affine(jet x, double scale, double offset) {
    return jet_add(jet_constant(offset), scale, x);
}

static inline jet jet_power(jet x, double power) {
    const double f = pow(x.value, power), f1 = power * f / x.value;
    return jet_chain(x, f, f1, (power - 1) * f1 / x.value);
}

static inline jet jet_exp(jet x) {
    const double f = exp(x.value);
    return jet_chain(x, f, f, f);
}

static inline jet jet_log(jet x) {
    return jet_chain(x, log(x.value), 1 / x.value, -1 / (x.value * x.value));
}

#endif
