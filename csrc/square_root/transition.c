/* The noncentral chi density on a band of nodes.
 *
 * From m = sqrt(keep) s, the density of ln s' is proportional to s'^freedom exp(-(s' - m)^2 / 2)
 * times B(m s'), where B(x) = exp(-x) I_q(x) / (x / 2)^q and q = freedom / 2 - 1. B comes from its
 * power series while q^2 + x^2 is small, and from Debye's expansion beyond. */
#include "square_root/work.h"

/* These give B to 1e-11, relative. */
#define SWITCH 24.0
enum { SERIES = 36, DEBYE = 9 };

typedef struct {
    double order;
    double series[SERIES];
    double debye[DEBYE][DEBYE]; /* [k][j] multiplies p^(k + 2j) in the polynomial u_k(p) */
} bessel;

static void prepare(bessel *b, double freedom) {
    b->order = freedom / 2 - 1;
    b->series[0] = b->order < SWITCH ? 1 / tgamma(freedom / 2) : 0;
    for (int k = 1; k < SERIES; k++) b->series[k] = b->series[k - 1] / (k * (k - 1 + freedom / 2));
    memset(b->debye, 0, sizeof b->debye);
    b->debye[0][0] = 1;
    for (int k = 0; k + 1 < DEBYE; k++) {
        for (int j = 0; j <= k; j++) {
            const double power = k + 2 * j;
            b->debye[k + 1][j] += b->debye[k][j] * (power / 2 + 1 / (8 * (power + 1)));
            b->debye[k + 1][j + 1] -= b->debye[k][j] * (power / 2 + 5 / (8 * (power + 3)));
        }
    }
}

/* In both forms B(m s) = factor * exp(exponent). */

static void by_series(const bessel *b, double m, const double *s, ptrdiff_t n, double *factor,
                      double *exponent) {
    for (ptrdiff_t j = 0; j < n; j++) factor[j] = 0, exponent[j] = 0.25 * m * m * s[j] * s[j];
    for (int k = SERIES - 1; k > 0; k -= 4) {
        const double *c = b->series + k;
        RV_SIMD
        for (ptrdiff_t j = 0; j < n; j++) {
            const double w = exponent[j];
            factor[j] = (((factor[j] * w + c[0]) * w + c[-1]) * w + c[-2]) * w + c[-3];
        }
    }
    for (ptrdiff_t j = 0; j < n; j++) exponent[j] = -m * s[j];
}

static void by_debye(const bessel *b, double m, const double *s, ptrdiff_t n, double *factor,
                     double *exponent) {
    const double q = b->order;
    /* With r^2 = q^2 + x^2 and p = q / r, the sum of u_k(p) / q^k is a polynomial in 1 / r. */
    double c[3 * DEBYE] = {0};
    for (int k = 0; k < DEBYE; k++) {
        double power = 1;
        for (int j = 0; j <= k; j++, power *= q * q) c[k + 2 * j] += b->debye[k][j] * power;
    }
    RV_SIMD
    for (ptrdiff_t j = 0; j < n; j++) {
        factor[j] = 0;
        exponent[j] = 1 / sqrt(q * q + m * m * s[j] * s[j]);
    }
    for (int k = 3 * DEBYE - 1; k > 0; k -= 3) {
        RV_SIMD
        for (ptrdiff_t j = 0; j < n; j++) {
            const double w = exponent[j];
            factor[j] = ((factor[j] * w + c[k]) * w + c[k - 1]) * w + c[k - 2];
        }
    }
    RV_SIMD
    for (ptrdiff_t j = 0; j < n; j++) {
        const double x = m * s[j], r = (q * q + x * x) * exponent[j];
        factor[j] *= sqrt(exponent[j] / (2 * RV_PI));
        exponent[j] = q * q / (r + x) - q * rv_log(0.5 * (q + r));
    }
}

void root_transition(const rv_transition *law, double *band, double *spare) {
    bessel b;
    prepare(&b, law->freedom);
    const double shrink = sqrt(law->keep), limit = SWITCH * SWITCH - b.order * b.order;
    double *factor = spare, *exponent = spare + law->width;
    rv_fill(band, 0, law->nodes * law->width);
    for (ptrdiff_t i = 0; i < law->nodes; i++) {
        const ptrdiff_t low = law->low[i], n = law->high[i] - low;
        const double m = shrink * law->root[i], *s = law->root + low;
        const double *log_weight = law->log_weight + low;
        double *row = band + i * law->width + (low - law->first[i]), top = -INFINITY, total = 0;
        ptrdiff_t near = 0;
        while (near < n && m * m * s[near] * s[near] < limit) near++;
        if (near) by_series(&b, m, s, near, factor, exponent);
        if (near < n) by_debye(&b, m, s + near, n - near, factor + near, exponent + near);
        for (ptrdiff_t j = 0; j < n; j++) {
            exponent[j] += log_weight[j] - 0.5 * (s[j] - m) * (s[j] - m);
            top = rv_max(exponent[j], top);
        }
        RV_SIMD_SUM(total)
        for (ptrdiff_t j = 0; j < n; j++) {
            row[j] = factor[j] * rv_exp(rv_max(exponent[j] - top, -300));
            total += row[j];
        }
        const double norm = 1 / total;
        for (ptrdiff_t j = 0; j < n; j++) row[j] *= norm;
    }
}
