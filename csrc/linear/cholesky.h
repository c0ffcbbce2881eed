/* Small symmetric matrices, stored by rows. */
#ifndef RV_CHOLESKY_H
#define RV_CHOLESKY_H

#include "simd/vmath.h"

/* Short vectors gain nothing from rv_dot. */
static inline double rv_inner(const double *a, const double *b, int n) {
    if (n > 24) return rv_dot(a, b, n);
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* Replace a matrix by its lower Cholesky factor; 0 if it is not clearly positive definite. */
static inline int rv_cholesky(double *a, int n) {
    for (int i = 0; i < n; i++) {
        double *row = a + i * n;
        for (int j = 0; j < i; j++) row[j] = (row[j] - rv_inner(row, a + j * n, j)) / a[j * n + j];
        const double pivot = row[i] - rv_inner(row, row, i);
        if (!(pivot > 1e-13 * row[i] && pivot < INFINITY)) return 0;
        row[i] = sqrt(pivot);
        for (int j = i + 1; j < n; j++) row[j] = 0;
    }
    return 1;
}

static inline void rv_solve_lower(const double *factor, int n, double *x) {
    for (int i = 0; i < n; i++) x[i] = (x[i] - rv_inner(factor + i * n, x, i)) / factor[i * n + i];
}

/* With the transpose of the factor. */
static inline void rv_solve_upper(const double *factor, int n, double *x) {
    for (int i = n - 1; i >= 0; i--) {
        x[i] /= factor[i * n + i];
        for (int j = 0; j < i; j++) x[j] -= factor[i * n + j] * x[i];
    }
}

#endif
