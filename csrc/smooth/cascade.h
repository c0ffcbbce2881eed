/* The variance of a semiparametric GARCH model, from its fitted curves and its pilot's variance.
 *
 * With X the last residual, r the last rate and p the pilot's variance, there is a row for each of
 *
 *     log link       p,  p exp(c + f(X / sqrt(last p)) + g(p) + l(r))
 *     identity link  p,  v[1] ... v[M],  a,  v[M + 1]
 *
 * where v[m] = c[m] + f[m](X) + g[m](last value of the row before) + l[m](r), and a is the square
 * of the mean root of the last `average` rows before it. No row depends on its own past, so one
 * function steps along time and across simulated paths. */
#ifndef RV_SMOOTH_CASCADE_H
#define RV_SMOOTH_CASCADE_H

#include "paths/paths.h"
#include "smooth/additive.h"

typedef struct {
    int log_link, stages, average;
    /* No variance is under this multiple of the pilot's, nor, with the log link, over its inverse.
     */
    double floor;
    const double *intercept;
    /* In memory, the knots of each guide are followed by a row of values for each of its stages. */
    const rv_guide *shock, *level; /* shared by the stages */
    const rv_guide *variance;      /* one for each */
    rv_stepper pilot;              /* for simulation only */
} rv_cascade;

static inline int rv_cascade_rows(const rv_cascade *model) {
    return model->stages + (model->log_link ? 1 : 2);
}

#endif
