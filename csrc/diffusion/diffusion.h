/* One-factor diffusions: their steps, the moments of GMM, the square-root process's transition
 * density, and the criterion that matches a stationary density. */
#ifndef RV_DIFFUSION_H
#define RV_DIFFUSION_H

#include "paths/paths.h"

/* With x = max(rate + shift, 0), a substep has the variance constant + linear x + scale x^power
 * and the drift repulsion / max(x, nearest). Within `reach` standard deviations of zero it is not
 * normal, but a multiple of a noncentral chi-square with the same mean and variance. That has
 * `freedom` degrees, or fewer if the variance needs it. */
typedef struct {
    double shift, constant, linear, scale, power, repulsion, nearest, reach, freedom;
} rv_power_curves;

/* A substep's drift and variance at `size` (at least 4) nodes, `step` apart. The first and last
 * only serve the interpolation: the curves run from `low`, the second, and are flat outside.
 * Below `least` and above `most`, a drift that points outwards loses `fade` of itself for each unit
 * of the rate, until none is left. */
typedef struct {
    double low, step;
    int size;
    const double *drift, *variance;
    double least, most, fade;
} rv_table_curves;

/* The data of GMM: least-squares residuals, the instrument, and the log of the level. */
typedef struct {
    ptrdiff_t n;
    const double *residual, *instrument, *log_level;
} rv_gmm_data;

/* 2 `scale` times the next level is noncentral chi-square, with 2 `shape` degrees of freedom and
 * noncentrality 2 `scale` `decay` times the last level. */
typedef struct {
    double shape, scale, decay;
    double log_gamma, digamma; /* of `shape` */
} rv_cir_dist;

/* Ascending positive nodes, and at each: its `weight` in the data, and the weighted sums of the
 * `changes` and of the `squares` of those that start there, the latter over the length of a step,
 * `span`. Then `count` rows of `size` in `smoother`, each of which turns a density at the nodes
 * into one number, and the `target` for each such number. */
typedef struct {
    ptrdiff_t size, count;
    double span;
    const double *node, *log_node, *weight, *changes, *squares, *smoother, *target;
} rv_density_data;

enum { RV_DENSITY_PARAMETERS = 8, RV_DENSITY_ROWS = 20 };

typedef struct {
    rv_stepper (*power_stepper)(const rv_power_curves *curves);
    rv_stepper (*table_stepper)(const rv_table_curves *curves);
    /* The own drift and the variance of one of those two steppers at any number of rates. */
    void (*trace)(const rv_stepper *stepper, const double *rate, ptrdiff_t n, double *drift,
                  double *variance);

    /* With P = level^(2 gamma) and z the instrument: the means of P and P z, then their
     * derivatives by gamma. */
    void (*power_means)(const rv_gmm_data *data, double gamma, double out[4]);
    /* The uncentred Newey-West covariance of (e, e z, u, u z), where e = residual - theta[0] -
     * theta[1] z and u = e^2 - theta[2] level^(2 theta[3]). `work` holds 4 (n + 2 lags + 1). */
    void (*long_run_covariance)(const rv_gmm_data *data, const double theta[4], ptrdiff_t lags,
                                double out[16], double *work);

    /* For each of n changes between n + 1 positive levels, four rows: the log density, and its
     * derivatives by shape, ln scale and ln decay. */
    void (*cir_density)(const rv_cir_dist *dist, const double *level, ptrdiff_t n, double *out);

    /* At theta = (alpha0..alpha3, beta0..beta3), with p the stationary density, m the drift and v
     * the variance: |smoother p - target|^2, plus `anchor` times the Gaussian loss of an Euler
     * step, sum (weight ln v + (squares - 2 changes m + span weight m^2) / v); or infinity unless v
     * is positive. Also its gradient and, unless NULL, the Gauss-Newton stand-in for its Hessian.
     * `work` holds RV_DENSITY_ROWS rows of `size`, and is left with p in the first. */
    double (*density_gap)(const rv_density_data *data, const double *theta, double anchor,
                          double *gradient, double *curvature, double *work);
} rv_diffusion_api;

RV_DISPATCH(rv_diffusion_api, rv_diffusion)

#endif
