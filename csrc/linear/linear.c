#include "linear/linear.h"

#include "linear/cholesky.h"
#include "simd/vmath.h"

static double project(const double *basis, int count, ptrdiff_t n, double *y, double *loadings) {
    for (int j = 0; j < count; j++) {
        loadings[j] = rv_dot(basis + j * n, y, n) / (double)n;
        rv_add_scaled(y, -loadings[j], basis + j * n, n);
    }
    return rv_dot(y, y, n) / (double)n;
}

static int orthonormalise(double *rows, int count, ptrdiff_t n, double *triangle) {
    for (int i = 0; i < count; i++) {
        double *row = rows + i * n;
        const double size = rv_dot(row, row, n) / (double)n;
        double left = size;
        /* A second pass mends the cancellation in a row that was nearly explained. */
        for (int pass = 0; i && pass < 2 && (!pass || left <= 1e-4 * size); pass++) {
            double *overlap = triangle + i * count; /* below the diagonal, and so free */
            left = project(rows, i, n, row, overlap);
            for (int j = 0; j < i; j++) triangle[j * count + i] += overlap[j], overlap[j] = 0;
        }
        if (!(left > 1e-22 * size)) return i;
        triangle[i * count + i] = sqrt(left);
        const double scale = 1 / sqrt(left);
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) row[t] *= scale;
    }
    return count;
}

/* out = jacobian (sign matrix)^-1 jacobian', leaving the factor, and its inverse on each row. */
static int spread(const double *matrix, double sign, int k, const double *jacobian, int m,
                  double *factor, double *rows, double *out) {
    for (int i = 0; i < k * k; i++) factor[i] = sign * matrix[i];
    if (!rv_cholesky(factor, k)) return 0;
    memcpy(rows, jacobian, (size_t)(m * k) * sizeof(double));
    for (int i = 0; i < m; i++) {
        rv_solve_lower(factor, k, rows + i * k);
        for (int j = 0; j <= i; j++)
            out[i * m + j] = out[j * m + i] = rv_inner(rows + i * k, rows + j * k, k);
    }
    return 1;
}

static int covariances(const double *hessian, const double *outer, int k, const double *jacobian,
                       int m, double *out, double *workspace) {
    double *factor = workspace, *rows = factor + k * k, *product = rows + m * k;
    for (int i = 0; i < k; i++)
        if (!(outer[i * k + i] > 1e-14)) return 0;
    if (!spread(outer, 1, k, jacobian, m, factor, rows, out + 2 * m * m) ||
        !spread(hessian, -1, k, jacobian, m, factor, rows, out + m * m))
        return 0;
    for (int i = 0; i < m; i++) {
        rv_solve_upper(factor, k, rows + i * k);
        for (int a = 0; a < k; a++) product[a] = rv_inner(outer + a * k, rows + i * k, k);
        for (int j = 0; j <= i; j++)
            out[i * m + j] = out[j * m + i] = rv_inner(product, rows + j * k, k);
    }
    return 1;
}

const rv_linear_api RV_NAME(rv_linear) = {orthonormalise, project, covariances};
