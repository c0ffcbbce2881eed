/* The filter: weigh the predicted distribution by an observation, then move it on a date. */
#include "filter/work.h"

/* Below this density the terms that a mixture drops could matter. */
#define SURPRISE 1e-50

filter_work filter_prepare(const rv_grid *grid, const rv_observations *data, double *memory) {
    const ptrdiff_t size = pmf_size(grid);
    double *at = rv_align(memory);
    const filter_work w = {
        .share = at,
        .root = at + size,
        .gain = at + 2 * size,
        .filtered = at + 3 * size,
        .pmf = at + 4 * size,
        .spare = at + 5 * size,
        .weights = at + 6 * size,
        .rest = at + WORK_PMFS * size,
    };
    set_precisions(grid, &w, data->rounding);
    return w;
}

/* Densities for an observation so unlikely that they need a common factor taken out of them.
 * Returns its logarithm. */
static double rescaled(const rv_dist *dist, const filter_work *w, ptrdiff_t size, double residual,
                       const double *pmf, double *gain) {
    double top = -INFINITY;
    density_rows rows;
    for (ptrdiff_t j = 0; j < size; j++) {
        const double z = residual * w->root[j];
        dist->family->log_density(dist, &z, 1, 0, &rows);
        gain[j] = rows.value[0] + log(w->root[j]);
        if (pmf[j] > 1e-290) top = rv_max(gain[j] + log(pmf[j]), top);
    }
    for (ptrdiff_t j = 0; j < size; j++)
        gain[j] = pmf[j] > 1e-290 && gain[j] - top > -280 ? exp(gain[j] - top) : 0;
    return top;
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
    const rv_dist *dist = data->dist;
    double total = dist->family->mixture(dist, seen.residual, w->root, pmf, size, gain), factor = 0;
    if (!(total > SURPRISE)) {
        factor = rescaled(dist, w, size, seen.residual, pmf, gain);
        total = rv_dot(pmf, gain, size);
    }
    const double norm = total > 0 ? 1 / total : 0;
    double *mixed = grid->regimes == 1 ? filtered : w->spare;
    if (grid->regimes == 1 || data->leverage) {
        RV_SIMD
        for (ptrdiff_t i = 0; i < size; i++) update(pmf[i], norm, gain + i, filtered + i);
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
    if (data->leverage)
        leverage_apply(grid, data, w, t, filtered, pmf);
    else
        band_apply(&grid->onward, grid->regimes, t, mixed, pmf);
    if (!(total > 0)) return -INFINITY;
    return factor + rv_log(total * seen.inverse_root);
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
