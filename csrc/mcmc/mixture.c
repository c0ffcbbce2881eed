/* The likelihood given h: exactly, and with the log of a chi-square as a mixture of normals. */
#include "mcmc/chain.h"
#include "mcmc/single.h"

enum { COMPONENTS = 10, ROWS_IN_A_PRODUCT = 8 };

/* Omori, Chib, Shephard and Nakajima (2007): the log to base 2 of each weight over its standard
 * deviation, then the mean and the precision. */
static const struct {
    float height, mean, precision;
} mixture[COMPONENTS] = {
    {-5.7843017f, 1.92677f, 1 / 0.11265f},  {-3.1428436f, 1.34744f, 1 / 0.17788f},
    {-1.9863953f, 0.73504f, 1 / 0.26768f},  {-1.6240818f, 0.02266f, 1 / 0.40611f},
    {-1.8015400f, -0.85173f, 1 / 0.62699f}, {-2.3976814f, -1.97278f, 1 / 0.98583f},
    {-3.3807881f, -3.46788f, 1 / 1.57469f}, {-4.8345770f, -5.55246f, 1 / 2.54498f},
    {-7.0178202f, -8.68384f, 1 / 4.16591f}, {-11.2013935f, -14.65f, 1 / 7.33342f},
};

/* Single precision suffices, because these densities only shape a proposal. */
RV_INLINE float density(int k, float z) {
    const float distance = z - mixture[k].mean;
    const float power =
        mixture[k].height - 0.72134752f * mixture[k].precision * distance * distance;
    return exp2_single(power, -120);
}

/* Written out, because a compiler vectorises the loop around these only once they are unrolled. */
#define EACH_LATER_COMPONENT(F) F(1) F(2) F(3) F(4) F(5) F(6) F(7) F(8) F(9)

RV_INLINE double mixture_pass(const chain *c, const double *params, const double *x, int draws) {
    const mean_terms mean = mean_terms_of(c, params);
    const double *log_square = c->log_square, *observed = c->observed, *uniforms = c->noise;
    double *precision = c->precision, *target = c->target, total = 0;
    for (ptrdiff_t first = 0; first < c->rows; first += ROWS_IN_A_PRODUCT) {
        const ptrdiff_t left = c->rows - first, start = first * SPANS;
        const ptrdiff_t count = SPANS * (left < ROWS_IN_A_PRODUCT ? left : ROWS_IN_A_PRODUCT);
        double factors[ROWS_IN_A_PRODUCT * SPANS];
        if (left < ROWS_IN_A_PRODUCT) rv_fill(factors, 1, ROWS_IN_A_PRODUCT * SPANS);
        RV_SIMD
        for (ptrdiff_t i = start; i < start + count; i++) {
            const double centred = log_square[i] - mean_at(mean, i);
            const float z = (float)(centred - x[i]);
            float sum = density(0, z);
#define ACCUMULATE(k)                                                                              \
    const float before##k = sum;                                                                   \
    sum += density(k, z);
            EACH_LATER_COMPONENT(ACCUMULATE)
            factors[i - start] = (double)sum * observed[i] + (1 - observed[i]);
            if (draws) {
                const float u = (float)uniforms[i] * sum;
                float its_mean = mixture[0].mean, its_precision = mixture[0].precision;
#define SELECT(k)                                                                                  \
    its_mean = u > before##k ? mixture[k].mean : its_mean;                                         \
    its_precision = u > before##k ? mixture[k].precision : its_precision;
                EACH_LATER_COMPONENT(SELECT)
                precision[i] = (double)its_precision * observed[i];
                target[i] = centred - (double)its_mean;
            }
        }
        /* No density is below 2^-120, so the product of eight cannot underflow. */
        RV_SIMD_SUM(total)
        for (int j = 0; j < SPANS; j++) {
            const double *f = factors + j;
            total += rv_log(f[0] * f[SPANS] * (f[2 * SPANS] * f[3 * SPANS]) *
                            (f[4 * SPANS] * f[5 * SPANS] * (f[6 * SPANS] * f[7 * SPANS])));
        }
    }
    return total;
}

double sv_mixture_loglik(const chain *c, const double *params, const double *x) {
    return mixture_pass(c, params, x, 0);
}

double sv_draw_components(chain *c) {
    sv_fill_uniforms(c, c->noise, c->length);
    return mixture_pass(c, c->params, c->x, 1);
}

double sv_loglik(const chain *c, const double *params, const double *x) {
    const mean_terms mean = mean_terms_of(c, params);
    const double *square = c->square, *observed = c->observed;
    double total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t i = 0; i < c->length; i++) {
        const double h = mean_at(mean, i) + x[i];
        total += observed[i] * h + square[i] * rv_exp(-h);
    }
    return -0.5 * total;
}

void sv_square_residuals(chain *c) {
    const ptrdiff_t length = c->length;
    const double *rounding = c->rounding;
    double *square = c->square, *log_square = c->log_square, *logs = c->scratch[0];
    memcpy(square, c->change, (size_t)length * sizeof(double));
    for (int k = 0; k < c->model.terms; k++)
        rv_add_scaled(square, -c->params[RV_SV_PARAMS + k], c->basis + k * length, length);
    RV_SIMD
    for (ptrdiff_t i = 0; i < length; i++) {
        square[i] = square[i] * square[i] + rounding[i];
        logs[i] = rv_log(rv_max(square[i], 1e-100));
    }
    /* The mixture's left tail is too thin for a residual that is tiny beside its neighbours. The
     * exact likelihood has the same shape for all such, so the mixture sees a less tiny one. */
    for (ptrdiff_t i = 0; i < length; i += SPANS) {
        const double *before = logs + (i ? i - SPANS : SPANS);
        const double *after = logs + (i + SPANS < length ? i + SPANS : i - SPANS);
        RV_SIMD
        for (int j = 0; j < SPANS; j++)
            log_square[i + j] = rv_max(logs[i + j], rv_min(before[j], after[j]) - 10);
    }
    c->loglik = NAN;
}
