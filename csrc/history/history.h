/* The distribution of a rolling window of past shocks, and historical simulation's step. */
#ifndef RV_HISTORY_H
#define RV_HISTORY_H

#include "paths/paths.h"

/* For each of `rows` dates, the quantiles at `count` increasing `levels`. The distribution function
 * is linear between them, and falls as a power beyond. */
typedef struct {
    ptrdiff_t rows;
    int count;
    const double *levels, *knots;
} rv_quantile_table;

/* State rows: the square of the scale, and the scale. */
typedef struct {
    double decay, floor, cap; /* the last two bound the square of the scale */
    double mean, spread;      /* of a change over its scale */
} rv_history_process;

typedef struct {
    /* Row t describes the shocks from `first[t]` up to `last[t]`; neither ever falls. `sorted` is a
     * workspace that holds the longest such window. */
    void (*roll)(const double *shocks, const ptrdiff_t *first, const ptrdiff_t *last,
                 ptrdiff_t rows, int count, const double *levels, double *knots, double *means,
                 double *variances, double *sorted);
    /* At `size` points, of which point i belongs to row i mod rows. */
    void (*evaluate)(const rv_quantile_table *table, ptrdiff_t size, const double *x, double *cdf,
                     double *density);
    void (*invert)(const rv_quantile_table *table, ptrdiff_t size, const double *probability,
                   double *x);
    /* The square of the scale before each of n changes and after the last. */
    void (*smooth)(double decay, double start, ptrdiff_t n, const double *changes, double *squares);
    rv_stepper (*stepper)(const rv_history_process *process);
} rv_history_api;

RV_DISPATCH(rv_history_api, rv_history)

#endif
