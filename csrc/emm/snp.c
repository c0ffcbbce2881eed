/* The auxiliary density and its scores. It has no recursion, so every loop runs across dates. */
#include "emm/work.h"

enum { BLOCK = 256 };

/* The rows of one block. */
typedef struct {
    double *scale, *z, *polynomial, *slope, *by_residual, *by_scale, *score;
    double *hermite;         /* a row for each degree from 0 */
    double *residual, *sign; /* these two also hold the lags before the block */
} rows;

enum { FIXED_ROWS = 7 };

ptrdiff_t snp_workspace(const rv_snp *snp, ptrdiff_t stride) {
    return (FIXED_ROWS + snp->hermite + 3) * BLOCK + 2 * snp->arch * stride + 8;
}

static rows lay_out(const rv_snp *snp, ptrdiff_t stride, double *memory) {
    double *at = rv_align(memory), *hermite = at + FIXED_ROWS * BLOCK;
    double *residual = hermite + (snp->hermite + 1) * BLOCK + snp->arch * stride;
    return (rows){
        at,
        at + BLOCK,
        at + 2 * BLOCK,
        at + 3 * BLOCK,
        at + 4 * BLOCK,
        at + 5 * BLOCK,
        at + 6 * BLOCK,
        hermite,
        residual,
        residual + BLOCK + snp->arch * stride,
    };
}

/* Leaves 1 / R in `scale`. */
static void standardise(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n,
                        ptrdiff_t stride) {
    const double *psi = snp->theta, *tau = psi + snp->lags + 1, constant = psi[0];
    const ptrdiff_t back = snp->arch * stride;
    double *e = r->residual, *sign = r->sign, *scale = r->scale, *z = r->z;
    RV_SIMD
    for (ptrdiff_t t = -back; t < n; t++) e[t] = y[t] - constant;
    for (int i = 1; i <= snp->lags; i++)
        rv_add_scaled(e - back, -psi[i], y - back - i * stride, back + n);
    RV_SIMD
    for (ptrdiff_t t = -back; t < n; t++) sign[t] = e[t] < 0 ? -1 : 1;
    rv_fill(scale, tau[0], n);
    for (int i = 1; i <= snp->arch; i++) {
        const double weight = tau[i], *earlier = e - i * stride;
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) scale[t] += weight * fabs(earlier[t]);
    }
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        scale[t] = 1 / scale[t];
        z[t] = e[t] * scale[t];
    }
}

static void expand(const rv_snp *snp, const rows *r, ptrdiff_t n) {
    const double *a = snp->theta + snp->lags + snp->arch + 1, *z = r->z;
    double *p = r->polynomial, *slope = r->slope;
    rv_fill(r->hermite, 1, n);
    rv_fill(p, 1, n);
    rv_fill(slope, 0, n);
    for (int k = 1; k <= snp->hermite; k++) {
        double *now = r->hermite + k * BLOCK;
        const double *last = now - BLOCK, *older = k > 1 ? last - BLOCK : last;
        const double root = sqrt(k), up = 1 / root, down = sqrt(k - 1) / root, weight = a[k];
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) {
            now[t] = up * z[t] * last[t] - down * older[t];
            p[t] += weight * now[t];
            slope[t] += weight * root * last[t];
        }
    }
}

/* The log densities, less their constants. Leaves 2 P over the whole bracket in `polynomial`. */
static double differentiate(const rv_snp *snp, const rows *r, ptrdiff_t n) {
    const double floor = snp->floor + 1e-200, tail = snp->tail;
    const double *top = r->hermite + snp->hermite * BLOCK,
                 *below = top - (snp->hermite ? BLOCK : 0);
    const double tail_slope = tail * sqrt(snp->hermite), *z = r->z, *scale = r->scale,
                 *slope = r->slope;
    double *p = r->polynomial, *by_residual = r->by_residual, *by_scale = r->by_scale, total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t t = 0; t < n; t++) {
        const double square = p[t] * p[t] + floor + tail * top[t] * top[t], twice = 2 / square;
        p[t] *= twice;
        const double by_z = p[t] * slope[t] + twice * tail_slope * top[t] * below[t] - z[t];
        by_residual[t] = by_z * scale[t];
        by_scale[t] = -(by_z * z[t] + 1) * scale[t];
        total += rv_log(square * scale[t]) - 0.5 * z[t] * z[t];
    }
    return total;
}

/* The score of psi_lag, which moves this residual and, through earlier ones, the scale. */
static void mean_score(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n,
                       ptrdiff_t stride, int lag, double *out) {
    const double *tau = snp->theta + snp->lags + 1, *x = y - lag * stride;
    const double *by_residual = r->by_residual, *by_scale = r->by_scale;
    /* The constant's regressor is 0 * y + 1. */
    const double slope = lag ? 1 : 0, offset = 1 - slope;
    rv_fill(out, 0, n);
    for (int i = 1; i <= snp->arch; i++) {
        const double weight = tau[i], *sign = r->sign - i * stride, *earlier = x - i * stride;
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++)
            out[t] += weight * sign[t] * (slope * earlier[t] + offset);
    }
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++)
        out[t] = -(by_residual[t] * (slope * x[t] + offset) + by_scale[t] * out[t]);
}

static void score(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n, ptrdiff_t stride,
                  int parameter, double integral, double *out) {
    const int lag = parameter - snp->lags - 1, degree = lag - snp->arch;
    if (lag < 0) {
        mean_score(snp, r, y, n, stride, parameter, out);
    } else if (lag == 0) {
        memcpy(out, r->by_scale, (size_t)n * sizeof(double));
    } else if (degree <= 0) {
        const double *by_scale = r->by_scale, *earlier = r->residual - lag * stride;
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) out[t] = by_scale[t] * fabs(earlier[t]);
    } else {
        const double *p = r->polynomial, *hermite = r->hermite + degree * BLOCK;
        const double norm = 2 * snp->theta[parameter] / integral;
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) out[t] = p[t] * hermite[t] - norm;
    }
}

double snp_scores(const rv_snp *snp, const double *y, ptrdiff_t count, ptrdiff_t stride,
                  double *sums, double *scores, ptrdiff_t pitch, double *workspace) {
    const rows r = lay_out(snp, stride, workspace);
    const int size = snp->lags + snp->arch + snp->hermite + 2;
    const double *a = snp->theta + size - snp->hermite;
    const double integral = 1 + snp->floor + snp->tail + rv_dot(a, a, snp->hermite);
    double loglik = -(double)count * (log(integral) + 0.5 * RV_LOG_2PI);
    for (ptrdiff_t first = 0; first < count; first += BLOCK) {
        const ptrdiff_t n = count - first < BLOCK ? count - first : BLOCK;
        standardise(snp, &r, y + first, n, stride);
        expand(snp, &r, n);
        loglik += differentiate(snp, &r, n);
        for (int k = 0; k < size; k++) {
            double *out = scores ? scores + k * pitch + first : r.score;
            score(snp, &r, y + first, n, stride, k, integral, out);
            sums[k] += rv_sum(out, n);
        }
    }
    return loglik;
}
