/* The smoother, which is also the adjoint of the filter and so gives the gradient.
 *
 * A block of dates is filtered again from its stored prediction, so only that block's laws are
 * ever in memory, and they stay in the cache. */
#include "filter/work.h"

/* Dates whose outer products are added at once: few enough to stay in the first cache. */
enum { BATCH = 16 };

static void add_observation_slopes(const rv_grid *grid, const rv_observations *data,
                                   const filter_work *w, ptrdiff_t t, const double *smoothed,
                                   const rv_grid_slopes *slopes) {
    const ptrdiff_t size = law_size(grid);
    const double scale = data->scale ? data->scale[t] : 1, rounding = data->rounding / scale;
    const double square = data->residual[t] * data->residual[t] / scale;
    const double *variance = grid->variance;
    double *precision = w->precision, *by_variance = slopes->variance, pull = 0, by_scale = 0;
    if (!w->separable) {
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) precision[j] = 1 / (variance[j] + rounding);
    }
    RV_SIMD_SUM(pull, by_scale)
    for (ptrdiff_t j = 0; j < size; j++) {
        const double weight = smoothed[j] * precision[j];
        const double slope = 0.5 * weight * variance[j] * (square * precision[j] - 1);
        by_variance[j] += slope;
        by_scale += slope;
        pull += weight;
    }
    slopes->residual[t] = -data->residual[t] / scale * pull;
    slopes->scale[t] = by_scale;
}

/* The chance of the later data from each state, relative to its mean under `filtered`. */
static void look_ahead(const rv_grid *grid, const filter_work *w, const double *ratio,
                       const double *filtered, const rv_grid_slopes *slopes, double *out) {
    const int regimes = grid->regimes;
    const ptrdiff_t n = grid->stride;
    band_apply(&grid->back, regimes, ratio, regimes > 1 ? w->spare : out);
    if (regimes == 1) return;
    mix_regimes(grid, 1, regimes, w->spare, out);
    for (int k = 0; slopes && k < regimes * regimes; k++)
        slopes->switching[k] +=
            grid->switching[k] * rv_dot(filtered + k / regimes * n, w->spare + k % regimes * n, n);
}

void filter_backward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                     ptrdiff_t count, const double *law, int latest, double *ratio,
                     const rv_summary *summary, const rv_grid_slopes *slopes, double *workspace) {
    const filter_work w = filter_prepare(grid, data, workspace);
    const ptrdiff_t size = law_size(grid);
    const size_t bytes = (size_t)size * sizeof(double);
    double *filtered = w.rest, *ratios = filtered + count * size;
    double *ahead = w.gain, *smoothed = w.filtered;

    memcpy(w.law, law, bytes);
    for (ptrdiff_t k = 0; k < count; k++)
        filter_step(grid, data, &w, first + k, w.law, ratios + k * size, filtered + k * size);
    if (latest) rv_fill(ratio, 0, size);
    memcpy(ratios + count * size, ratio, bytes);

    for (ptrdiff_t k = count - 1, pending = 0; k >= 0; k--) {
        double *now = filtered + k * size, *gain = ratios + k * size;
        if (latest && k == count - 1) {
            rv_fill(ahead, 1, size);
        } else {
            look_ahead(grid, &w, gain + size, now, slopes, ahead);
        }
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) {
            const double next = gain[j] * ahead[j];
            smoothed[j] = now[j] * ahead[j];
            gain[j] = next > LEAST_MASS ? next : 0;
        }
        if (summary) filter_summarise(grid, summary, first + k, smoothed, w.spare);
        if (!slopes) continue;
        add_observation_slopes(grid, data, &w, first + k, smoothed, slopes);
        if (grid->regimes > 1) {
            mix_regimes(grid, grid->regimes, 1, now, w.spare);
            memcpy(now, w.spare, bytes);
        }
        if (++pending == BATCH || k == 0) {
            band_add_outer(&grid->onward, pending * grid->regimes, now, gain + size,
                           slopes->strips);
            pending = 0;
        }
    }
    memcpy(ratio, ratios, bytes);
    if (slopes && first == 0) memcpy(slopes->initial, smoothed, bytes);
}
