/* Hamilton's filter. The densities of the four pairs of regimes are vector work; only the chance of
 * each regime, and the derivatives of its log odds, are carried serially. */
#include "garch/density.h"
#include "swarch/parts.h"

enum { PAIRS = 4 }; /* pair 2 i + j */

/* A pair's log joint density depends on the parameters through the SW_COUNT channels that are the
 * parameters themselves, and these three. */
enum { LAST_SQUARE = SW_COUNT, OWN_RESIDUAL, LAST_ODDS, ALL_CHANNELS };

typedef struct {
    density_law law;
    density_rows density[PAIRS];
    /* Entry t of the first three is for the change before the block's t-th; `power` has one more.
     */
    block_row last_residual, last_log_level, square;
    double power[BLOCK + 1];
    block_row before[2], z;
    block_row inverse_sd[PAIRS], variance[PAIRS], weight[PAIRS];
    block_row slope[ALL_CHANNELS];
    /* Each channel's effect on the term, and on the new log odds of the high regime. */
    block_row effect[2][ALL_CHANNELS];
    block_row direct[2];
    double chance[2];
    double odds_slope[]; /* for each parameter */
} work;

ptrdiff_t swarch_workspace(int means) {
    return (ptrdiff_t)(sizeof(work) / sizeof(double)) + means + SW_COUNT + 8;
}

static double regime_scale(const double *theta, int regime) { return regime ? theta[SW_RATIO] : 1; }

static double transition(const double *theta, int pair) {
    const double leave = theta[pair / 2 ? SW_P10 : SW_P01];
    return pair / 2 == pair % 2 ? 1 - leave : leave;
}

/* Fill `variance`, `inverse_sd` and `density`. */
static int describe(work *w, const rv_swarch_data *data, const double *theta, ptrdiff_t first,
                    int n, int full) {
    const double *e = data->residual + first, *log_level = data->log_level + first;
    const double gamma = theta[SW_GAMMA];
    w->last_residual[0] = first ? e[-1] : 0;
    w->last_log_level[0] = first ? log_level[-1] : 0;
    memcpy(w->last_residual + 1, e, (size_t)(n - 1) * sizeof(double));
    memcpy(w->last_log_level + 1, log_level, (size_t)(n - 1) * sizeof(double));
    w->power[0] = rv_exp(2 * gamma * w->last_log_level[0]);
    RV_SIMD
    for (int t = 0; t < n; t++) w->power[t + 1] = rv_exp(2 * gamma * log_level[t]);
    const int scaled = data->scaled;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double raw = w->last_residual[t];
        if (scaled) w->last_residual[t] = raw / w->power[t]; /* half of d square / d residual */
        w->square[t] = raw * w->last_residual[t];
    }
    double bad = 0;
    for (int pair = 0; pair < PAIRS; pair++) {
        const double damp = 1 / regime_scale(theta, pair / 2), now = regime_scale(theta, pair % 2);
        RV_SIMD_SUM(bad)
        for (int t = 0; t < n; t++) {
            const double variance =
                w->power[t + 1] * now * swarch_state(theta, w->square[t] * damp);
            w->variance[pair][t] = variance;
            w->inverse_sd[pair][t] = rv_inverse_sqrt(variance);
            w->z[t] = e[t] * w->inverse_sd[pair][t];
            bad += variance > 1e-140 ? 0.0 : 1.0;
            bad += variance + 1e80 * fabs(w->z[t]) < 1e140 ? 0.0 : 1.0;
        }
        density_at(&w->law, w->z, n, full, &w->density[pair]);
    }
    return bad == 0;
}

/* Fill `before`, `terms`, and `weight` with the chance of each pair given the data so far. */
static int advance(work *w, const double *theta, int n, double *terms) {
    RV_SIMD
    for (int t = 0; t < n; t++)
        terms[t] = rv_max(rv_max(w->density[0].value[t], w->density[1].value[t]),
                          rv_max(w->density[2].value[t], w->density[3].value[t]));
    for (int pair = 0; pair < PAIRS; pair++) {
        const double chance = transition(theta, pair);
        /* The floor keeps both regimes possible, and every product a normal number. */
        RV_SIMD
        for (int t = 0; t < n; t++)
            w->weight[pair][t] = chance * w->inverse_sd[pair][t] *
                                 rv_exp(rv_max(w->density[pair].value[t] - terms[t], -200));
    }
    double low = w->chance[0], high = w->chance[1], *total = w->z, bad = 0;
    for (int t = 0; t < n; t++) {
        const double to_low = low * w->weight[0][t] + high * w->weight[2][t];
        const double to_high = low * w->weight[1][t] + high * w->weight[3][t];
        const double inverse = total[t] = 1 / (to_low + to_high);
        w->before[0][t] = low, w->before[1][t] = high;
        low = to_low * inverse, high = to_high * inverse;
    }
    w->chance[0] = low, w->chance[1] = high;
    RV_SIMD_SUM(bad)
    for (int t = 0; t < n; t++) {
        terms[t] -= rv_log(total[t]);
        bad += total[t] < 1e300 ? 0.0 : 1.0;
    }
    for (int pair = 0; pair < PAIRS; pair++) {
        RV_SIMD
        for (int t = 0; t < n; t++) w->weight[pair][t] *= w->before[pair / 2][t] * total[t];
    }
    return bad == 0;
}

/* Fill `slope` with the derivatives of one pair's log joint density. */
static void pair_slopes(work *w, const rv_swarch_data *data, const double *theta, ptrdiff_t first,
                        int n, int pair) {
    const int from = pair / 2, to = pair % 2;
    const density_rows *density = &w->density[pair];
    const double damp = 1 / regime_scale(theta, from), now = regime_scale(theta, to);
    const double alpha = theta[SW_ALPHA], by_ratio = 1 / theta[SW_RATIO], scaled = data->scaled;
    const double *log_level = data->log_level + first, *other = w->before[!from];
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double own = density->first[BY_VARIANCE][t], inverse_sd = w->inverse_sd[pair][t];
        const double by_state = own * inverse_sd * inverse_sd * w->power[t + 1] * now;
        const double news = by_state * damp * w->square[t];
        w->slope[SW_OMEGA][t] = by_state;
        w->slope[SW_ALPHA][t] = news;
        w->slope[SW_RATIO][t] = (to * own - from * alpha * news) * by_ratio;
        w->slope[SW_GAMMA][t] =
            2 * (own * log_level[t] - scaled * alpha * news * w->last_log_level[t]);
        w->slope[LAST_SQUARE][t] = 2 * alpha * damp * by_state * w->last_residual[t];
        w->slope[OWN_RESIDUAL][t] = density->first[BY_RESIDUAL][t] * inverse_sd;
        w->slope[LAST_ODDS][t] = (2 * from - 1) * other[t];
    }
    rv_fill(w->slope[from ? SW_P10 : SW_P01], (from == to ? -1 : 1) / transition(theta, pair), n);
    rv_fill(w->slope[from ? SW_P01 : SW_P10], 0, n);
    for (int i = 0; i < data->law; i++)
        memcpy(w->slope[SW_TAIL + i], density->first[BY_TAIL + i], (size_t)n * sizeof(double));
}

static void gather_effects(work *w, const rv_swarch_data *data, const double *theta,
                           ptrdiff_t first, int n) {
    memset(w->effect, 0, sizeof w->effect);
    for (int pair = 0; pair < PAIRS; pair++) {
        const double *weight = w->weight[pair], *rival = w->weight[pair ^ 2];
        const double sign = pair % 2 ? 1 : -1;
        pair_slopes(w, data, theta, first, n, pair);
        RV_SIMD
        for (int t = 0; t < n; t++) w->z[t] = sign * weight[t] / (weight[t] + rival[t]);
        for (int c = 0; c < ALL_CHANNELS; c++) {
            if (c >= SW_TAIL + data->law && c < SW_COUNT) continue;
            RV_SIMD
            for (int t = 0; t < n; t++) {
                w->effect[0][c][t] += weight[t] * w->slope[c][t];
                w->effect[1][c][t] += w->z[t] * w->slope[c][t];
            }
        }
    }
}

static void fill_scores(work *w, const rv_swarch_data *data, ptrdiff_t first, int n, double *out) {
    for (int k = 0; k < data->means + SW_COUNT; k++) {
        const double *direct[2];
        for (int on = 0; on < 2; on++) {
            direct[on] = k < data->means ? w->direct[on] : w->effect[on][k - data->means];
            for (int t = 0; k < data->means && t < n; t++) {
                const double *x = data->design + k * data->n + first + t;
                w->direct[on][t] = -x[0] * w->effect[on][OWN_RESIDUAL][t] -
                                   (first + t ? x[-1] : 0) * w->effect[on][LAST_SQUARE][t];
            }
        }
        double *score = out + k * data->n + first, odds = w->odds_slope[k];
        for (int t = 0; t < n; t++) {
            score[t] = direct[0][t] + w->effect[0][LAST_ODDS][t] * odds;
            odds = direct[1][t] + w->effect[1][LAST_ODDS][t] * odds;
        }
        w->odds_slope[k] = odds;
    }
}

static void store(const work *w, const double *theta, const rv_swarch_output *out, ptrdiff_t stride,
                  ptrdiff_t first, int n) {
    const size_t bytes = (size_t)n * sizeof(double);
    if (out->variance) rv_fill(out->variance + first, 0, n);
    for (int pair = 0; pair < PAIRS; pair++) {
        const double chance = transition(theta, pair);
        for (int t = 0; out->variance && t < n; t++)
            out->variance[first + t] += chance * w->before[pair / 2][t] * w->variance[pair][t];
        if (out->pairs) memcpy(out->pairs + pair * stride + first, w->weight[pair], bytes);
        if (out->pair_variances)
            memcpy(out->pair_variances + pair * stride + first, w->variance[pair], bytes);
    }
}

int swarch_filter(const rv_swarch_data *data, const double *theta, const rv_swarch_output *out,
                  double *workspace) {
    work *w = (work *)rv_align(workspace);
    const double p01 = theta[SW_P01], p10 = theta[SW_P10], tail = theta[SW_TAIL];
    if (!(p01 > 0 && p01 < 1 && p10 > 0 && p10 < 1)) return 0;
    if (data->law != RV_NORMAL && !(tail > 0 && tail < 0.5 && fabs(theta[SW_SKEW]) < 1)) return 0;
    density_prepare(data->law, theta + SW_TAIL, &w->law);
    w->chance[0] = p10 / (p01 + p10), w->chance[1] = p01 / (p01 + p10);
    rv_fill(w->odds_slope, 0, data->means + SW_COUNT);
    w->odds_slope[data->means + SW_P01] = 1 / p01;
    w->odds_slope[data->means + SW_P10] = -1 / p10;

    for (ptrdiff_t first = 0; first < data->n; first += BLOCK) {
        const int n = data->n - first < BLOCK ? (int)(data->n - first) : BLOCK;
        if (!describe(w, data, theta, first, n, out->scores != NULL)) return 0;
        if (!advance(w, theta, n, out->terms + first)) return 0;
        store(w, theta, out, data->n, first, n);
        if (!out->scores) continue;
        gather_effects(w, data, theta, first, n);
        fill_scores(w, data, first, n, out->scores);
    }
    return 1;
}

/* Given the regime now, later data say nothing more about the one before. */
void swarch_smooth(ptrdiff_t n, double *pairs) {
    for (ptrdiff_t t = n - 2; t >= 0; t--) {
        for (int j = 0; j < 2; j++) {
            double *from_low = pairs + j * n + t, *from_high = pairs + (2 + j) * n + t;
            const double later = pairs[2 * j * n + t + 1] + pairs[(2 * j + 1) * n + t + 1];
            const double scale = later / (*from_low + *from_high);
            *from_low *= scale, *from_high *= scale;
        }
    }
}
