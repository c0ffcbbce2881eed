/* The auxiliary density and its scores. It has no recursion, so every loop runs across dates. */
#include "emm/work.h"

/* Short enough for the usual orders' rows to stay in the first cache. */
enum { BLOCK = 160 };

/* The rows of one block. */
typedef struct {
    double *scale, *z, *polynomial, *slope, *by_residual, *by_scale, *score;
    double *hermite;     /* a row for each degree from 0 */
    double *size, *sign; /* of the residuals; these two also hold the lags before the block */
} rows;

enum { FIXED_ROWS = 7 };

ptrdiff_t snp_workspace(const rv_snp *snp, ptrdiff_t stride) {
    return (FIXED_ROWS + snp->hermite + 3) * BLOCK + 2 * snp->arch * stride + 8;
}

static rows lay_out(const rv_snp *snp, ptrdiff_t stride, double *memory) {
    double *at = rv_align(memory), *hermite = at + FIXED_ROWS * BLOCK;
    double *size = hermite + (snp->hermite + 1) * BLOCK + snp->arch * stride;
    return (rows){
        at,
        at + BLOCK,
        at + 2 * BLOCK,
        at + 3 * BLOCK,
        at + 4 * BLOCK,
        at + 5 * BLOCK,
        at + 6 * BLOCK,
        hermite,
        size,
        size + BLOCK + snp->arch * stride,
    };
}

/* Leaves 1 / R in `scale`. */
static void standardise(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n,
                        ptrdiff_t stride) {
    const double *psi = snp->theta, *tau = psi + snp->lags + 1, constant = psi[0];
    const ptrdiff_t back = snp->arch * stride;
    double *e = r->size, *sign = r->sign, *scale = r->scale, *z = r->z;
    RV_SIMD
    for (ptrdiff_t t = -back; t < n; t++) e[t] = y[t] - constant;
    for (int i = 1; i <= snp->lags; i++)
        rv_add_scaled(e - back, -psi[i], y - back - i * stride, back + n);
    RV_SIMD
    for (ptrdiff_t t = -back; t < n; t++) {
        sign[t] = e[t] < 0 ? -1 : 1;
        e[t] = fabs(e[t]);
    }
    rv_fill(scale, tau[0], n);
    for (int i = 1; i <= snp->arch; i++) rv_add_scaled(scale, tau[i], e - i * stride, n);
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        scale[t] = 1 / scale[t];
        z[t] = sign[t] * e[t] * scale[t];
    }
}

static void expand(const rv_snp *snp, const rows *r, ptrdiff_t n) {
    const double *a = snp->theta + snp->lags + snp->arch + 1, *z = r->z;
    double *p = r->polynomial, *slope = r->slope;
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

/* A parameter's score at date t is a[t] b[t] - offset. */
typedef struct {
    const double *a, *b;
    double offset;
} product;

/* psi_lag moves this residual and, through earlier ones, the scale. */
static product mean_score(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n,
                          ptrdiff_t stride, int lag) {
    const double *tau = snp->theta + snp->lags + 1, *ones = r->hermite;
    const double *x = lag ? y - lag * stride : ones;
    const double *by_residual = r->by_residual, *by_scale = r->by_scale;
    double *out = r->score;
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) out[t] = -by_residual[t] * x[t];
    for (int i = 1; i <= snp->arch; i++) {
        const double weight = tau[i], *sign = r->sign - i * stride;
        const double *earlier = lag ? x - i * stride : ones;
        RV_SIMD
        for (ptrdiff_t t = 0; t < n; t++) out[t] -= weight * sign[t] * earlier[t] * by_scale[t];
    }
    return (product){out, ones, 0};
}

static product score(const rv_snp *snp, const rows *r, const double *y, ptrdiff_t n,
                     ptrdiff_t stride, int parameter, double integral) {
    const int lag = parameter - snp->lags - 1, degree = lag - snp->arch;
    if (lag < 0) return mean_score(snp, r, y, n, stride, parameter);
    if (degree <= 0) return (product){r->by_scale, lag ? r->size - lag * stride : r->hermite, 0};
    return (product){r->polynomial, r->hermite + degree * BLOCK,
                     2 * snp->theta[parameter] / integral};
}

double snp_scores(const rv_snp *snp, const double *y, ptrdiff_t count, ptrdiff_t stride,
                  double *sums, double *scores, ptrdiff_t pitch, double *workspace) {
    const rows r = lay_out(snp, stride, workspace);
    const int size = snp->lags + snp->arch + snp->hermite + 2;
    const double *a = snp->theta + size - snp->hermite;
    const double integral = 1 + snp->floor + snp->tail + rv_dot(a, a, snp->hermite);
    rv_fill(r.hermite, 1, BLOCK);
    double loglik = -(double)count * (log(integral) + 0.5 * RV_LOG_2PI);
    for (ptrdiff_t first = 0; first < count; first += BLOCK) {
        const ptrdiff_t n = count - first < BLOCK ? count - first : BLOCK;
        standardise(snp, &r, y + first, n, stride);
        expand(snp, &r, n);
        loglik += differentiate(snp, &r, n);
        for (int k = 0; k < size; k++) {
            const product p = score(snp, &r, y + first, n, stride, k, integral);
            if (!scores) {
                sums[k] += rv_dot(p.a, p.b, n) - (double)n * p.offset;
                continue;
            }
            double *out = scores + k * pitch + first;
            RV_SIMD
            for (ptrdiff_t t = 0; t < n; t++) out[t] = p.a[t] * p.b[t] - p.offset;
        }
    }
    return loglik;
}
