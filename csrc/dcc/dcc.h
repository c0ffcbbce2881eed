/* Engle's dynamic conditional correlation, at several points of its parameters side by side.
 *
 *     Q = (1 - alpha - beta) S + alpha z z' + beta Q,
 *
 * and the correlation R is Q scaled to a unit diagonal. Where some of z is missing, z z' is its
 * expected value given the rest, which keeps Q positive definite and its correlations unbiased. */
#ifndef RV_DCC_H
#define RV_DCC_H

#include "simd/vmath.h"

enum { DCC_POINTS = 8, DCC_KNOTS = 32 };

typedef struct {
    ptrdiff_t dates;
    int size;
    const double *scores; /* a row for each date; NaN where one is missing */
    const double *target; /* S, which is also the first Q */
    double alpha[DCC_POINTS], beta[DCC_POINTS];
} rv_dcc_problem;

/* All but `terms` are for the first point. */
typedef struct {
    double *terms;    /* for each date and point, the log density of the Gaussian copula */
    double *products; /* the sum of z z' */
    double *states;   /* Q before each of the last `kept` dates, and after the last */
    ptrdiff_t kept;
} rv_dcc_output;

typedef struct {
    ptrdiff_t (*workspace)(int size); /* in doubles */
    /* `order` has room for `size`. The terms are NaN from where R is not positive definite. */
    void (*filter)(const rv_dcc_problem *problem, const rv_dcc_output *out, double *workspace,
                   int *order);
    /* Add to `total` the values at n draws. They are linear between increasing knots, and flat
     * beyond. This turns a rate's correlated draws into a position's losses. */
    void (*revalue)(const double *knots, const double *values, const double *draws, ptrdiff_t n,
                    double *total);
} rv_dcc_api;

RV_DISPATCH(rv_dcc_api, rv_dcc)

#endif
