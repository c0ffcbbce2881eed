/* Newton steps for any objective under linear constraints. */
#ifndef RV_NEWTON_H
#define RV_NEWTON_H

#include "simd/vmath.h"

typedef struct {
    void *self;
    int size;
    double noise; /* the rounding error of a value */
    /* Minus infinity where there is none. */
    double (*value)(void *self, const double *theta);
    /* At the point of the last `value`. `hessian` may be NULL; `outer` sums the outer products of
     * the scores. */
    void (*derivatives)(void *self, double *gradient, double *hessian, double *outer);
} rv_objective;

/* The points x, of `size` numbers, with normals . x >= floors for each of `count` rows. The
 * objective's theta is origin + x basis, or x itself if `basis` is NULL. */
typedef struct {
    int size, count;
    const double *normals, *floors, *origin, *basis;
} rv_region;

/* Where a search stands. The caller provides the arrays: two vectors and three square matrices. */
typedef struct {
    double loglik;
    double gain; /* the rise that one more step is expected to bring */
    int steps;
    double *ahead; /* where that step leads */
    double *gradient, *hessian, *outer;
    double *factor; /* lower Cholesky factor of the positive definite curvature last used */
} rv_optimum;

/* In doubles, for an objective of `size` parameters and `count` constraints. */
static inline ptrdiff_t rv_newton_workspace(ptrdiff_t size, ptrdiff_t count) {
    return count * (5 + size + count) + size * (6 + 2 * size);
}

/* Damped steps from a feasible x, until the expected gain is under `tolerance`. */
#define rv_newton RV_NAME(rv_newton)
void rv_newton(const rv_objective *objective, const rv_region *region, double *x, double tolerance,
               int max_steps, int from_afar, rv_optimum *optimum, double *workspace);

#endif
