/* Switching ARCH with two regimes: Hamilton's filter with its scores, the smoother, the stepper.
 *
 * With L = r^(2 gamma), g = (1, ratio), and regimes i before and j now, a residual has variance
 *
 *     L g[j] (omega + alpha u^2 / g[i]),
 *
 * where u is the last residual, or with `scaled` that over the root of its own L. The filter starts
 * from the ergodic probabilities and a zero shock. */
#ifndef RV_SWARCH_H
#define RV_SWARCH_H

#include "dist/dist.h"
#include "paths/paths.h"

/* Parameters come in this order after the mean coefficients. All are always there; the distribution
 * ignores the shape parameters that it lacks. */
enum { SW_OMEGA, SW_ALPHA, SW_RATIO, SW_P01, SW_P10, SW_GAMMA, SW_SHAPE };
enum { SW_COUNT = SW_SHAPE + RV_MOST_SHAPES };

typedef struct {
    ptrdiff_t n;
    int means, scaled;
    const rv_family *family;
    const double *residual, *log_level;
    const double *design; /* `means` rows of n: minus the residuals' derivatives */
} rv_swarch_data;

/* Rows of n. With `scores`, only they and `terms` are written; otherwise all the rest. */
typedef struct {
    double *terms, *variance; /* given earlier data */
    double *pairs;            /* 4 rows: the chance of i and j, in row 2 i + j, given data so far */
    double *pair_variances;   /* 4 rows, likewise */
    double *scores;           /* means + SW_COUNT rows */
} rv_swarch_output;

/* State rows: the coming step's regime, its variance over L, and scratch. */
typedef struct {
    double theta[SW_COUNT], shift;
    int scaled;
} rv_swarch_process;

typedef struct {
    ptrdiff_t (*workspace)(int means); /* in doubles */
    /* Returns 0 if some variance or density is out of range. */
    int (*filter)(const rv_swarch_data *data, const double *theta, const rv_swarch_output *out,
                  double *workspace);
    /* Turn `pairs` into the chances given all the data. */
    void (*smooth)(ptrdiff_t n, double *pairs);
    rv_stepper (*stepper)(const rv_swarch_process *process);
} rv_swarch_api;

RV_DISPATCH(rv_swarch_api, rv_swarch)

#endif
