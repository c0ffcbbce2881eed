/* The linear algebra around every fit: least squares before it, and covariances after it. */
#ifndef RV_LINEAR_H
#define RV_LINEAR_H

#include "simd/isa.h"

typedef struct {
    /* Gram-Schmidt in place on `count` rows of n, to a mean square of one. The rows as given are
     * triangle' times those left. Returns how many were done: it stops at a row that the earlier
     * ones explain, having filled that row's column of the triangle, which must start as zeros. */
    int (*orthonormalise)(double *rows, int count, ptrdiff_t n, double *triangle);
    /* Take from y its part along each such row, and return the mean square of what is left. */
    double (*project)(const double *basis, int count, ptrdiff_t n, double *y, double *loadings);
    /* The robust, Hessian and outer-product covariances, each m by m, of jacobian (m by k) times
     * the parameters. Returns 0 unless minus the Hessian and `outer` are positive definite.
     * The workspace holds k (k + m + 1) doubles. */
    int (*covariances)(const double *hessian, const double *outer, int k, const double *jacobian,
                       int m, double *out, double *workspace);
} rv_linear_api;

RV_DISPATCH(rv_linear_api, rv_linear)

#endif
