/* The move of a node whose mean depends on the date's residual. Its weights change with each date,
 * so they are worked out as they are needed. */
#include "filter/work.h"

/* The move from one state. Its weights, which are not yet normalised, are left in the workspace. */
typedef struct {
    int first, last;
    double centre, total;
    double z, signal, signal_by_z;
    int is_free; /* whether the centre lies inside the grid, and so follows its inputs */
} move;

RV_INLINE move move_from(const rv_grid *grid, const rv_leverage *leverage, ptrdiff_t node, double z,
                         double *weights) {
    const double top = (double)(grid->nodes - 1), tail = leverage->tail;
    const double inverse = 1 / (1 + tail * (z * z - 2)), damping = sqrt((1 + tail) * inverse);
    move m = {.z = z, .signal = z * damping, .signal_by_z = damping * (1 - 2 * tail) * inverse};
    const double centre =
        0.5 * top + leverage->keep * ((double)node - 0.5 * top) + leverage->push * m.signal;
    m.centre = rv_min(rv_max(centre, 0), top);
    m.is_free = m.centre == centre;
    m.first = (int)rv_max(m.centre - leverage->reach + 1, 0) / GROUP * GROUP;
    m.last = ((int)rv_min(m.centre + leverage->reach, top) / GROUP + 1) * GROUP;
    const double half = -0.5 / (leverage->spread * leverage->spread), at = m.centre;
    double total = 0;
    RV_SIMD_SUM(total)
    for (int j = m.first; j < m.last; j++) {
        const double weight = rv_exp_unclamped(rv_max(half * (j - at) * (j - at), -200));
        total += weights[j] = j <= top ? weight : 0;
    }
    m.total = total;
    return m;
}

void leverage_apply(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                    ptrdiff_t t, const double *filtered, double *pmf) {
    const ptrdiff_t n = grid->stride;
    const double shock = data->leverage->shock[t] * observe(grid, data, w, t).inverse_root;
    const double *weights = w->weights;
    rv_fill(pmf, 0, pmf_size(grid));
    for (ptrdiff_t row = 0; row < pmf_size(grid); row += n) {
        for (ptrdiff_t i = 0; i < grid->nodes; i++) {
            if (filtered[row + i] < LEAST_MOVE) continue;
            const move m = move_from(grid, data->leverage, i, shock * w->root[row + i], w->weights);
            rv_add_scaled(pmf + row + m.first, filtered[row + i] / m.total, weights + m.first,
                          m.last - m.first);
        }
    }
    if (grid->regimes == 1) return;
    const double *p = grid->switching;
    for (ptrdiff_t j = 0; j < n; j++) {
        const double low = pmf[j], high = pmf[n + j];
        pmf[j] = p[0] * low + p[2] * high;
        pmf[n + j] = p[1] * low + p[3] * high;
    }
}

void leverage_look_ahead(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                         ptrdiff_t t, const double *filtered, const double *ratio, double *ahead,
                         const rv_grid_derivatives *derivatives) {
    const rv_leverage *leverage = data->leverage;
    const double inverse_root = observe(grid, data, w, t).inverse_root, *weights = w->weights;
    const double precision = 1 / (leverage->spread * leverage->spread);
    const double *low = ratio, *high = ratio + pmf_size(grid) - grid->stride;
    rv_fill(ahead, 0, pmf_size(grid));
    for (int r = 0; r < grid->regimes; r++) {
        const double stay_low = grid->regimes == 2 ? grid->switching[2 * r] : 1;
        const double go_high = grid->regimes == 2 ? grid->switching[2 * r + 1] : 0;
        for (ptrdiff_t i = 0, k = r * grid->stride; i < grid->nodes; i++, k++) {
            if (filtered[k] < LEAST_MOVE) continue;
            const double root = inverse_root * w->root[k];
            const move m = move_from(grid, leverage, i, leverage->shock[t] * root, w->weights);
            double to_low = 0, to_high = 0, first = 0, second = 0, own_first = 0, own_second = 0;
            RV_SIMD_SUM(to_low, to_high, first, second, own_first, own_second)
            for (int j = m.first; j < m.last; j++) {
                const double a = weights[j] * stay_low * low[j], b = weights[j] * go_high * high[j];
                const double distance = j - m.centre, square = distance * distance;
                to_low += a, to_high += b;
                first += (a + b) * distance, second += (a + b) * square;
                own_first += weights[j] * distance, own_second += weights[j] * square;
            }
            ahead[k] = (to_low + to_high) / m.total;
            if (!derivatives) continue;
            const double mass = filtered[k] / m.total;
            const double by_centre = m.is_free * mass * precision * (first - ahead[k] * own_first);
            const double by_z = by_centre * leverage->push * m.signal_by_z;
            derivatives->leverage[0] += by_centre * ((double)i - 0.5 * (double)(grid->nodes - 1));
            derivatives->leverage[1] += by_centre * m.signal;
            derivatives->leverage[2] += mass * precision * (second - ahead[k] * own_second);
            derivatives->shock[t] += by_z * root;
            derivatives->variance[k] -= 0.5 * by_z * m.z * w->share[k];
            derivatives->scale[t] -= 0.5 * by_z * m.z * w->share[k];
            if (grid->regimes == 1) continue;
            derivatives->switching[2 * r] += mass * to_low;
            derivatives->switching[2 * r + 1] += mass * to_high;
        }
    }
}
