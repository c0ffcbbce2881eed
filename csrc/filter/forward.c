/* The filter: weigh the predicted law by an observation, then move it on a date. */
#include "filter/work.h"

/* Below this density the terms that LEAST_EXPONENT drops could matter. */
#define SURPRISE 1e-50

filter_work filter_prepare(const rv_grid *grid, const rv_observations *data, double *memory) {
    const ptrdiff_t size = law_size(grid);
    double *at = rv_align(memory);
    const filter_work w = {
        .precision = at,
        .root = at + size,
        .gain = at + 2 * size,
        .filtered = at + 3 * size,
        .law = at + 4 * size,
        .spare = at + 5 * size,
        .rest = at + WORK_LAWS * size,
        .separable = !data->scale || data->rounding == 0,
    };
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) {
        w.precision[j] = 1 / (grid->variance[j] + data->rounding);
        w.root[j] = sqrt(w.precision[j]);
    }
    return w;
}

RV_INLINE double bell(double exponent) {
    return exponent > LEAST_EXPONENT ? rv_exp_unclamped(exponent) : 0;
}

/* Densities for an observation so unlikely that they need a common factor taken out of them.
 * Returns its logarithm. */
static double rescaled(const rv_grid *grid, double square, double rounding, const double *law,
                       double *gain) {
    double top = -INFINITY;
    for (ptrdiff_t j = 0; j < law_size(grid); j++) {
        const double variance = grid->variance[j] + rounding;
        gain[j] = -0.5 * (log(variance) + square / variance);
        if (law[j] > 1e-290) top = rv_max(gain[j] + log(law[j]), top);
    }
    for (ptrdiff_t j = 0; j < law_size(grid); j++)
        gain[j] = law[j] > 1e-290 ? bell(gain[j] - top) : 0;
    return top;
}

double filter_step(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                   ptrdiff_t t, double *law, double *gain, double *filtered) {
    const ptrdiff_t size = law_size(grid);
    const double scale = data->scale ? data->scale[t] : 1, rounding = data->rounding / scale;
    const double square = data->residual[t] * data->residual[t] / scale, half = -0.5 * square;
    const double *precision = w->precision, *root = w->root, *variance = grid->variance;
    if (w->separable) {
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) gain[j] = root[j] * bell(half * precision[j]);
    } else {
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) {
            const double inverse = 1 / (variance[j] + rounding);
            gain[j] = sqrt(inverse) * bell(half * inverse);
        }
    }
    double total = rv_dot(law, gain, size), factor = 0;
    if (!(total > SURPRISE)) {
        factor = rescaled(grid, square, rounding, law, gain);
        total = rv_dot(law, gain, size);
    }
    const double norm = total > 0 ? 1 / total : 0;
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) {
        const double ratio = gain[j] * norm, mass = law[j] * ratio;
        gain[j] = mass > LEAST_MASS ? ratio : 0;
        filtered[j] = mass > LEAST_MASS ? mass : 0;
    }
    if (grid->regimes > 1) mix_regimes(grid, grid->regimes, 1, filtered, w->spare);
    band_apply(&grid->onward, grid->regimes, grid->regimes > 1 ? w->spare : filtered, law);
    return total > 0 ? factor + 0.5 * (rv_log(total * total / scale) - RV_LOG_2PI) : -INFINITY;
}

double filter_forward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                      ptrdiff_t count, double *law, const rv_filtered *out, double *workspace) {
    const filter_work w = filter_prepare(grid, data, workspace);
    const size_t bytes = (size_t)law_size(grid) * sizeof(double);
    double loglik = 0;
    memcpy(w.law, law, bytes);
    for (ptrdiff_t t = first; t < first + count; t++) {
        if (out->variance) {
            const double mean = rv_dot(w.law, grid->variance, law_size(grid));
            out->variance[t] = (data->scale ? data->scale[t] : 1) * mean + data->rounding;
        }
        const double term = filter_step(grid, data, &w, t, w.law, w.gain, w.filtered);
        loglik += term;
        if (out->loglik) out->loglik[t] = term;
        if (out->edges) {
            double lowest = 0, highest = 0;
            for (const double *row = w.filtered; row < w.filtered + law_size(grid);
                 row += grid->stride)
                lowest += row[0], highest += row[grid->nodes - 1];
            out->edges[2 * t] = lowest, out->edges[2 * t + 1] = highest;
        }
        if (out->summary) filter_summarise(grid, out->summary, t, w.filtered, w.spare);
    }
    memcpy(law, w.law, bytes);
    if (out->last && count) memcpy(out->last, w.filtered, bytes);
    return loglik;
}
