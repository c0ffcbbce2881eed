/* The filter: weigh the predicted distribution by an observation, then move it on a date. */
#include "filter/work.h"

/* Below this density the terms that LEAST_EXPONENT drops could matter. */
#define SURPRISE 1e-50

filter_work filter_prepare(const rv_grid *grid, const rv_observations *data, double *memory) {
    const ptrdiff_t size = pmf_size(grid);
    double *at = rv_align(memory);
    const filter_work w = {
        .precision = at,
        .root = at + size,
        .gain = at + 2 * size,
        .filtered = at + 3 * size,
        .pmf = at + 4 * size,
        .spare = at + 5 * size,
        .rest = at + WORK_PMFS * size,
    };
    set_precisions(grid, &w, data->rounding);
    return w;
}

RV_INLINE double bell(double exponent) {
    return exponent > LEAST_EXPONENT ? rv_exp_unclamped(exponent) : 0;
}

/* Densities for an observation so unlikely that they need a common factor taken out of them.
 * Returns its logarithm. */
static double rescaled(const rv_grid *grid, observation seen, const double *pmf, double *gain) {
    double top = -INFINITY;
    for (ptrdiff_t j = 0; j < pmf_size(grid); j++) {
        const double variance = grid->variance[j] + seen.rounding;
        gain[j] = -0.5 * (log(variance) + seen.square / variance);
        if (pmf[j] > 1e-290) top = rv_max(gain[j] + log(pmf[j]), top);
    }
    for (ptrdiff_t j = 0; j < pmf_size(grid); j++)
        gain[j] = pmf[j] > 1e-290 ? bell(gain[j] - top) : 0;
    return top;
}

/* Fill `gain` with the densities, less their constant, and return their mean under `pmf`. */
RV_INLINE double weigh(const filter_work *w, ptrdiff_t size, double square, const double *pmf,
                       double *gain) {
    const double *precision = w->precision, *root = w->root, half = -0.5 * square;
    double total[RV_TILE] = {0};
    for (ptrdiff_t j = 0; j < size; j += RV_TILE) {
        RV_SIMD
        for (int l = 0; l < RV_TILE; l++) {
            const double density = root[j + l] * bell(half * precision[j + l]);
            gain[j + l] = density;
            total[l] += pmf[j + l] * density;
        }
    }
    return tile_sum(total);
}

RV_INLINE double update(double prior, double norm, double *gain, double *filtered) {
    const double ratio = *gain * norm, mass = prior * ratio;
    *gain = mass > LEAST_MASS ? ratio : 0;
    return *filtered = mass > LEAST_MASS ? mass : 0;
}

double filter_step(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                   ptrdiff_t t, double *pmf, double *gain, double *filtered) {
    const ptrdiff_t size = pmf_size(grid), n = grid->stride;
    const observation seen = observe(grid, data, w, t);
    double total = weigh(w, size, seen.square, pmf, gain), factor = 0;
    if (!(total > SURPRISE)) {
        factor = rescaled(grid, seen, pmf, gain);
        total = rv_dot(pmf, gain, size);
    }
    const double norm = total > 0 ? 1 / total : 0;
    double *mixed = grid->regimes == 1 ? filtered : w->spare;
    if (grid->regimes == 1) {
        RV_SIMD
        for (ptrdiff_t i = 0; i < n; i++) update(pmf[i], norm, gain + i, filtered + i);
    } else {
        const double *p = grid->switching, p00 = p[0], p01 = p[1], p10 = p[2], p11 = p[3];
        RV_SIMD
        for (ptrdiff_t i = 0; i < n; i++) {
            const double low = update(pmf[i], norm, gain + i, filtered + i);
            const double high = update(pmf[n + i], norm, gain + n + i, filtered + n + i);
            mixed[i] = p00 * low + p10 * high;
            mixed[n + i] = p01 * low + p11 * high;
        }
    }
    band_apply(&grid->onward, grid->regimes, t, mixed, pmf);
    if (!(total > 0)) return -INFINITY;
    return factor + 0.5 * (rv_log(total * total * seen.inverse_scale) - RV_LOG_2PI);
}

double filter_forward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                      ptrdiff_t count, double *pmf, const rv_filtered *out, double *workspace) {
    const filter_work w = filter_prepare(grid, data, workspace);
    const size_t bytes = (size_t)pmf_size(grid) * sizeof(double);
    double loglik = 0;
    memcpy(w.pmf, pmf, bytes);
    for (ptrdiff_t t = first; t < first + count; t++) {
        if (out->variance) {
            const double mean = rv_dot(w.pmf, grid->variance, pmf_size(grid));
            out->variance[t] = (data->scale ? data->scale[t] : 1) * mean + data->rounding;
        }
        const double term = filter_step(grid, data, &w, t, w.pmf, w.gain, w.filtered);
        loglik += term;
        if (out->loglik) out->loglik[t] = term;
        if (out->edges) {
            double lowest = 0, highest = 0;
            for (const double *row = w.filtered; row < w.filtered + pmf_size(grid);
                 row += grid->stride)
                lowest += row[0], highest += row[grid->nodes - 1];
            out->edges[2 * t] = lowest, out->edges[2 * t + 1] = highest;
        }
        if (out->summary) filter_summarise(grid, out->summary, t, w.filtered, w.spare);
    }
    memcpy(pmf, w.pmf, bytes);
    if (out->last && count) memcpy(out->last, w.filtered, bytes);
    return loglik;
}
