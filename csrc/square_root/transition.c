/* The noncentral chi density on a band of nodes.
 *
 * From m = sqrt(keep) s, the density of ln s' is proportional to s'^freedom exp(-(s' - m)^2 / 2)
 * times B(m s'), where B(x) = exp(-x) I_q(x) / (x / 2)^q and q = freedom / 2 - 1. B comes from its
 * power series while q^2 + x^2 is small, and from Debye's expansion beyond. */
#include "square_root/work.h"

/* These give B to 1e-11, relative. */
#define SWITCH 24.0
enum { SERIES = 36, DEBYE = 9 };

/* Rows are short, so they are worked in whole vectors and what lies past their end is dropped. */
enum { VECTOR = 8 };

typedef struct {
    double order;
    double series[SERIES];   /* by powers of x^2 / 4 */
    double debye[3 * DEBYE]; /* by powers of 1 / r, where r^2 = q^2 + x^2 */
} bessel;

static void prepare(bessel *b, double freedom) {
    const double q = b->order = freedom / 2 - 1;
    b->series[0] = q < SWITCH ? 1 / tgamma(freedom / 2) : 0;
    for (int k = 1; k < SERIES; k++) b->series[k] = b->series[k - 1] / (k * (k - 1 + freedom / 2));
    /* The expansion sums u_k(q / r) / q^k; u[k][j] multiplies the power k + 2j in u_k. */
    double u[DEBYE + 1][DEBYE + 1] = {{1}};
    rv_fill(b->debye, 0, 3 * DEBYE);
    for (int k = 0; k < DEBYE; k++) {
        double even = 1;
        for (int j = 0; j <= k; j++, even *= q * q) {
            const double power = k + 2 * j;
            b->debye[k + 2 * j] += u[k][j] * even;
            u[k + 1][j] += u[k][j] * (power / 2 + 1 / (8 * (power + 1)));
            u[k + 1][j + 1] -= u[k][j] * (power / 2 + 5 / (8 * (power + 3)));
        }
    }
}

static ptrdiff_t whole(ptrdiff_t n) { return (n + VECTOR - 1) / VECTOR * VECTOR; }

/* In both forms B(x) = factor * exp(exponent). */

static void by_series(const bessel *b, const double *x, ptrdiff_t n, double *factor,
                      double *exponent) {
    for (int k = SERIES - 1; k > 0; k -= 6) {
        const double *c = b->series + k;
        const int kept = k < SERIES - 1;
        RV_SIMD
        for (ptrdiff_t j = 0; j < n; j++) {
            const double w = 0.25 * x[j] * x[j], sum = kept ? factor[j] : 0;
            const double part = ((sum * w + c[0]) * w + c[-1]) * w + c[-2];
            factor[j] = ((part * w + c[-3]) * w + c[-4]) * w + c[-5];
            exponent[j] = -x[j];
        }
    }
}

RV_INLINE double nine_terms(const double *c, double w) {
    const double w3 = w * w * w, low = (c[2] * w + c[1]) * w + c[0];
    return (((c[8] * w + c[7]) * w + c[6]) * w3 + ((c[5] * w + c[4]) * w + c[3])) * w3 + low;
}

static void by_debye(const bessel *b, const double *x, ptrdiff_t n, double *factor,
                     double *exponent) {
    const double q = b->order, *c = b->debye;
    RV_SIMD
    for (ptrdiff_t j = 0; j < n; j++) {
        const double r = sqrt(q * q + x[j] * x[j]), w = 1 / r, w3 = w * w * w, w9 = w3 * w3 * w3;
        const double sum = (nine_terms(c + 18, w) * w9 + nine_terms(c + 9, w)) * w9;
        factor[j] = (sum + nine_terms(c, w)) * sqrt(w * (0.5 / RV_PI));
        exponent[j] = q * q / (r + x[j]) - q * rv_log(0.5 * (q + r));
    }
}

void root_transition(const rv_transition *dist, double *band, double *spare) {
    bessel b;
    prepare(&b, dist->freedom);
    const double shrink = sqrt(dist->keep), limit = SWITCH * SWITCH - b.order * b.order;
    const ptrdiff_t room = dist->width + VECTOR;
    double *x = spare, *factor = spare + room, *exponent = spare + 2 * room;
    rv_fill(spare, 1, 3 * room);
    rv_fill(band, 0, dist->nodes * dist->width);
    for (ptrdiff_t i = 0; i < dist->nodes; i++) {
        const ptrdiff_t low = dist->low[i], n = dist->high[i] - low;
        const double m = shrink * dist->root[i], *s = dist->root + low;
        const double *log_weight = dist->log_weight + low;
        double *row = band + i * dist->width + (low - dist->first[i]), top = -INFINITY;
        ptrdiff_t near = 0;
        for (ptrdiff_t j = 0; j < n; j++) {
            x[j] = m * s[j];
            near += x[j] * x[j] < limit;
        }
        by_series(&b, x, whole(near), factor, exponent);
        by_debye(&b, x + near, whole(n - near), factor + near, exponent + near);
        RV_SIMD
        for (ptrdiff_t j = 0; j < n; j++)
            exponent[j] += log_weight[j] - 0.5 * (s[j] - m) * (s[j] - m);
        for (ptrdiff_t j = 0; j < n; j++) top = rv_max(exponent[j], top);
        const ptrdiff_t padded = whole(n);
        RV_SIMD
        for (ptrdiff_t j = 0; j < padded; j++)
            exponent[j] = factor[j] * rv_exp_unclamped(rv_min(rv_max(exponent[j] - top, -300), 0));
        rv_add_scaled(row, 1 / rv_sum(exponent, n), exponent, n);
    }
}
