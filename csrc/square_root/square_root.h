/* A variance that follows the square-root process dv = lam (nu - v) dt + tau sqrt(v) dW. */
#ifndef RV_SQUARE_ROOT_H
#define RV_SQUARE_ROOT_H

#include "paths/paths.h"

/* The exact transition between nodes. In units where the next variance is a noncentral chi-square
 * with `freedom` degrees, a node at s^2 gives it the noncentrality keep * s^2. */
typedef struct {
    double freedom, keep;
    ptrdiff_t nodes, width;
    const double *root;       /* s, increasing */
    const double *log_weight; /* of the quadrature in ln s, plus freedom * ln s */
    /* Row i starts at node first[i], and is zero outside nodes low[i] to high[i] - 1. */
    const ptrdiff_t *first, *low, *high;
} rv_transition;

/* One step, to first order: v' = inflow + keep * v + sqrt(noise * v) z. */
typedef struct {
    double inflow, keep, noise;
} rv_reversion;

/* Euler's step with full truncation: v may dip below zero, where it counts as zero. */
RV_INLINE double rv_reversion_step(rv_reversion m, double v, double z) {
    const double positive = rv_max(v, 0);
    return v + (m.inflow + (m.keep - 1) * positive) + sqrt(m.noise * positive) * z;
}

/* The variance of one substep's change. The next one is `unit` times a noncentral chi-square, whose
 * noncentrality is `keep` times this one over `unit`. */
typedef struct {
    double unit, keep, freedom;
    double rounding; /* added to that variance */
} rv_square_root_process;

/* Each has an entry for each date. */
typedef struct {
    double *filtered, *filtered_error, *smoothed, *smoothed_error; /* errors are variances */
} rv_kalman;

typedef struct {
    /* Write nodes * width chances; each row sums to one. `spare` holds 3 * (width + 8) numbers. */
    void (*transition)(const rv_transition *dist, double *band, double *spare);
    /* The extended Kalman filter and smoother, on ln(squares + rounding). */
    void (*kalman)(rv_reversion step, const double *squares, ptrdiff_t n, double rounding,
                   const rv_kalman *out);
    /* The mean of the values from `before` dates earlier to `after` later, as far as there are
     * any. */
    void (*window_means)(const double *values, ptrdiff_t n, ptrdiff_t before, ptrdiff_t after,
                         double *out);
    rv_stepper (*stepper)(const rv_square_root_process *process);
} rv_square_root_api;

RV_DISPATCH(rv_square_root_api, rv_square_root)

#endif
