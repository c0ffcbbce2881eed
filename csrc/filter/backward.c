/* The smoother, which is also the adjoint of the filter and so gives the gradient.
 *
 * A block of dates is filtered from its stored prediction, so only that block's distributions are
 * ever in memory. */
#include "filter/work.h"

/* Dates whose outer products are added at once: few enough to stay in the first cache. */
enum { BATCH = 16 };

static void add_observation_derivatives(const rv_grid *grid, const rv_observations *data,
                                        const filter_work *w, ptrdiff_t t, const double *smoothed,
                                        const rv_grid_derivatives *derivatives) {
    const ptrdiff_t size = pmf_size(grid);
    const observation seen = observe(grid, data, w, t);
    const rv_dist *dist = data->dist;
    double *by_variance = derivatives->variance, *own = w->spare, total = 0;
    derivatives->residual[t] =
        seen.inverse_root *
        dist->family->mixture_gradient(dist, seen.residual, w->root, smoothed, size, own);
    RV_SIMD_SUM(total)
    for (ptrdiff_t j = 0; j < size; j++) {
        by_variance[j] += own[j] * w->share[j];
        total += own[j] * w->share[j];
    }
    derivatives->scale[t] += total;
}

/* `ahead` is the chance of the later data from a state, relative to its mean under the filtered
 * distribution. `gain` becomes the smoothed chance over the predicted one. Returns the smoothed
 * chance. */
RV_INLINE double revise(double filtered, double ahead, double *gain) {
    const double ratio = *gain * ahead;
    *gain = ratio > LEAST_MASS ? ratio : 0;
    return filtered * ahead;
}

/* Here `ahead` is given the next date's regime. `pmf` goes from the filtered distribution to that
 * after the regime's move, and each move's expected count, over its chance, is added to `moves`. */
static void revise_regimes(const double *p, ptrdiff_t n, const double *ahead, double *pmf,
                           double *gain, double *smoothed, double (*restrict moves)[RV_TILE]) {
    const double p00 = p[0], p01 = p[1], p10 = p[2], p11 = p[3];
    for (ptrdiff_t j = 0; j < n; j += RV_TILE) {
        RV_SIMD
        for (int l = 0; l < RV_TILE; l++) {
            const ptrdiff_t i = j + l;
            const double low = pmf[i], high = pmf[n + i], to_low = ahead[i], to_high = ahead[n + i];
            smoothed[i] = revise(low, p00 * to_low + p01 * to_high, gain + i);
            smoothed[n + i] = revise(high, p10 * to_low + p11 * to_high, gain + n + i);
            pmf[i] = p00 * low + p10 * high;
            pmf[n + i] = p01 * low + p11 * high;
            moves[0][l] += low * to_low, moves[1][l] += low * to_high;
            moves[2][l] += high * to_low, moves[3][l] += high * to_high;
        }
    }
}

double filter_backward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                       ptrdiff_t count, const double *pmf, int latest, double *ratio,
                       const rv_summary *summary, const rv_grid_derivatives *derivatives,
                       double *workspace) {
    const filter_work w = filter_prepare(grid, data, workspace);
    const ptrdiff_t size = pmf_size(grid);
    const size_t bytes = (size_t)size * sizeof(double);
    double *filtered = w.rest, *ratios = filtered + count * size;
    double *ahead = w.gain, *smoothed = w.filtered, moves[4][RV_TILE] = {{0}}, loglik = 0;

    memcpy(w.pmf, pmf, bytes);
    for (ptrdiff_t k = 0; k < count; k++)
        loglik +=
            filter_step(grid, data, &w, first + k, w.pmf, ratios + k * size, filtered + k * size);
    if (latest) rv_fill(ratio, 0, size);
    memcpy(ratios + count * size, ratio, bytes);

    for (ptrdiff_t k = count - 1, pending = 0; k >= 0; k--) {
        double *now = filtered + k * size, *gain = ratios + k * size;
        if (data->leverage)
            leverage_look_ahead(grid, data, &w, first + k, now, gain + size, ahead, derivatives);
        else
            band_apply(&grid->back, grid->regimes, k, gain + size, ahead);
        if (latest && k == count - 1) {
            memcpy(smoothed, now, bytes);
        } else if (grid->regimes == 2 && !data->leverage) {
            revise_regimes(grid->switching, grid->stride, ahead, now, gain, smoothed, moves);
        } else {
            RV_SIMD
            for (ptrdiff_t j = 0; j < size; j++) smoothed[j] = revise(now[j], ahead[j], gain + j);
        }
        if (summary) filter_summarise(grid, summary, first + k, smoothed, w.spare);
        if (!derivatives) continue;
        add_observation_derivatives(grid, data, &w, first + k, smoothed, derivatives);
        if (!data->leverage && (++pending == BATCH || k == 0)) {
            band_add_outer(&grid->onward, pending * grid->regimes, now, gain + size,
                           derivatives->strips);
            pending = 0;
        }
    }
    memcpy(ratio, ratios, bytes);
    if (derivatives && first == 0) memcpy(derivatives->initial, smoothed, bytes);
    for (int k = 0; derivatives && grid->regimes == 2 && k < 4; k++)
        derivatives->switching[k] += grid->switching[k] * tile_sum(moves[k]);
    return loglik;
}
