/* Hamilton's filter. The densities of the four pairs of regimes are vector work; only the odds of
 * the high regime, and the derivatives of their logarithm, are carried serially. */
#include "swarch/parts.h"

enum { PAIRS = 4 }; /* pair 2 i + j */

/* Parameters whose recursions run together, to hide each other's latency. */
enum { GROUP = 4 };

/* The derivatives of a date's term, or of the log odds after it, by what is not a parameter. */
typedef struct {
    block_row last_residual, residual, last_odds;
} channels;

/* One parameter's effect on the log odds. Entry BLOCK carries it from one block to the next. */
enum { PITCH = BLOCK + 8 };
typedef double odds_slope[PITCH];

typedef struct {
    density_rows density[PAIRS];
    /* Entry t of these is for the change before the block's t-th; `power` has one more. */
    block_row last_residual, last_log_level, square;
    double power[BLOCK + 8];
    block_row before[2], z;
    block_row inverse_sd[PAIRS], variance[PAIRS], weight[PAIRS];
    channels of_term, of_odds;
    rv_dist dist;
    double odds;
    _Alignas(64) odds_slope derivatives[];
} work;

static int padded_count(int means) { return (means + SW_COUNT + GROUP - 1) / GROUP * GROUP; }

ptrdiff_t swarch_workspace(int means) {
    const size_t bytes = sizeof(work) + (size_t)padded_count(means) * sizeof(odds_slope);
    return (ptrdiff_t)(bytes / sizeof(double)) + 8;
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
        /* `last_residual` becomes half of d square / d residual. */
        const double raw = w->last_residual[t], power = w->power[t];
        w->last_residual[t] = raw / (scaled ? power : 1);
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
        data->family->log_density(&w->dist, w->z, n, full, &w->density[pair]);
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
            w->weight[pair][t] =
                chance * w->inverse_sd[pair][t] *
                rv_exp_unclamped(rv_max(w->density[pair].value[t] - terms[t], -200));
    }
    block_row *weight = w->weight;
    double odds = w->odds, bad = 0;
    for (int t = 0; t < n; t++) {
        w->z[t] = odds;
        odds = (weight[1][t] + odds * weight[3][t]) / (weight[0][t] + odds * weight[2][t]);
    }
    w->odds = odds;
    RV_SIMD_SUM(bad)
    for (int t = 0; t < n; t++) {
        const double low = 1 / (1 + w->z[t]), high = w->z[t] * low;
        const double total =
            low * (weight[0][t] + weight[1][t]) + high * (weight[2][t] + weight[3][t]);
        const double inverse = 1 / total;
        w->before[0][t] = low, w->before[1][t] = high;
        weight[0][t] *= low * inverse, weight[1][t] *= low * inverse;
        weight[2][t] *= high * inverse, weight[3][t] *= high * inverse;
        terms[t] += rv_log(total);
        bad += total > 1e-300 ? 0.0 : 1.0;
    }
    return bad == 0;
}

/* The sum over the pairs of `weight` times each derivative of the pair's log joint density. `out`
 * has a row for each parameter, `pitch` apart. */
static void sum_derivatives(const work *w, const rv_swarch_data *data, const double *theta,
                            ptrdiff_t first, int n, double *out, ptrdiff_t pitch, channels *by) {
    double *rows = out + data->means * pitch;
    const double ratio = theta[SW_RATIO], damp = 1 / ratio, alpha = theta[SW_ALPHA];
    const double per00 = 1 / transition(theta, 0), per01 = 1 / transition(theta, 1);
    const double per10 = 1 / transition(theta, 2), per11 = 1 / transition(theta, 3);
    const double scaled = data->scaled, *log_level = data->log_level + first;
    const block_row *weight = w->weight;
#define WEIGHED(pair, channel) (weight[pair][t] * w->density[pair].first[channel][t])
#define OVER_SD(pair, channel) (WEIGHED(pair, channel) * w->inverse_sd[pair][t])
#define OVER_VARIANCE(pair) (OVER_SD(pair, BY_VARIANCE) * w->inverse_sd[pair][t])
#define TOTAL(TERM, channel)                                                                       \
    ((TERM(0, channel) + TERM(1, channel)) + (TERM(2, channel) + TERM(3, channel)))
    RV_SIMD
    for (int t = 0; t < n; t++) {
        /* By `swarch_state`, from each earlier regime, and then by the last squared shock. */
        const double from_low = w->power[t + 1] * (OVER_VARIANCE(0) + ratio * OVER_VARIANCE(1));
        const double from_high = w->power[t + 1] * (OVER_VARIANCE(2) + ratio * OVER_VARIANCE(3));
        const double news = from_low + damp * from_high, square = w->square[t];
        const double to_high = WEIGHED(1, BY_VARIANCE) + WEIGHED(3, BY_VARIANCE);
        const double own = to_high + (WEIGHED(0, BY_VARIANCE) + WEIGHED(2, BY_VARIANCE));
        rows[SW_OMEGA * pitch + t] = from_low + from_high;
        rows[SW_ALPHA * pitch + t] = news * square;
        rows[SW_RATIO * pitch + t] = damp * (to_high - alpha * damp * from_high * square);
        rows[SW_GAMMA * pitch + t] =
            2 * (own * log_level[t] - scaled * alpha * news * square * w->last_log_level[t]);
        by->last_residual[t] = 2 * alpha * news * w->last_residual[t];
    }
    RV_SIMD
    for (int t = 0; t < n; t++) {
        rows[SW_P01 * pitch + t] = weight[1][t] * per01 - weight[0][t] * per00;
        rows[SW_P10 * pitch + t] = weight[2][t] * per10 - weight[3][t] * per11;
        by->residual[t] = TOTAL(OVER_SD, BY_RESIDUAL);
        by->last_odds[t] = (weight[2][t] + weight[3][t]) * w->before[0][t] -
                           (weight[0][t] + weight[1][t]) * w->before[1][t];
    }
    for (int i = 0; i < RV_MOST_SHAPES; i++) {
        double *row = rows + (SW_SHAPE + i) * pitch;
        if (i >= data->family->shapes) {
            rv_fill(row, 0, n);
            continue;
        }
        RV_SIMD
        for (int t = 0; t < n; t++) row[t] = TOTAL(WEIGHED, BY_SHAPE + i);
    }
    for (int k = 0; k < data->means; k++) {
        const double *x = data->design + k * data->n + first;
        double *row = out + k * pitch;
        row[0] = -x[0] * by->residual[0] - (first ? x[-1] : 0) * by->last_residual[0];
        RV_SIMD
        for (int t = 1; t < n; t++)
            row[t] = -x[t] * by->residual[t] - x[t - 1] * by->last_residual[t];
    }
}

/* Turn each date's own effect on the log odds after it into the whole effect on those before it. */
static void carry_derivatives(odds_slope *slope, const double *keep, int n) {
    double carried[GROUP];
    for (int k = 0; k < GROUP; k++) carried[k] = slope[k][BLOCK];
    for (int t = 0; t < n; t++) {
        const double share = keep[t];
        for (int k = 0; k < GROUP; k++) {
            const double before = carried[k];
            carried[k] = slope[k][t] + share * before;
            slope[k][t] = before;
        }
    }
    for (int k = 0; k < GROUP; k++) slope[k][BLOCK] = carried[k];
}

/* Overwrites `weight`. */
static void fill_scores(work *w, const rv_swarch_data *data, const double *theta, ptrdiff_t first,
                        int n, double *scores) {
    const int means = data->means;
    sum_derivatives(w, data, theta, first, n, scores + first, data->n, &w->of_term);
    /* The log odds move with each pair by its chance given the regime that it leads to. */
    for (int to = 0; to < 2; to++) {
        const double sign = to ? 1 : -1;
        RV_SIMD
        for (int t = 0; t < n; t++) {
            const double scale = sign / (w->weight[to][t] + w->weight[2 + to][t]);
            w->weight[to][t] *= scale, w->weight[2 + to][t] *= scale;
        }
    }
    sum_derivatives(w, data, theta, first, n, (double *)w->derivatives, PITCH, &w->of_odds);
    for (int k = 0; k < means + SW_SHAPE + data->family->shapes; k++) {
        if (k % GROUP == 0) carry_derivatives(w->derivatives + k, w->of_odds.last_odds, n);
        double *score = scores + k * data->n + first;
        RV_SIMD
        for (int t = 0; t < n; t++) score[t] += w->of_term.last_odds[t] * w->derivatives[k][t];
    }
}

static void store(const work *w, const double *theta, const rv_swarch_output *out, ptrdiff_t stride,
                  ptrdiff_t first, int n) {
    const size_t bytes = (size_t)n * sizeof(double);
    rv_fill(out->variance + first, 0, n);
    for (int pair = 0; pair < PAIRS; pair++) {
        const double chance = transition(theta, pair);
        const double *before = w->before[pair / 2];
        double *variance = out->variance + first;
        RV_SIMD
        for (int t = 0; t < n; t++) variance[t] += chance * before[t] * w->variance[pair][t];
        memcpy(out->pairs + pair * stride + first, w->weight[pair], bytes);
        memcpy(out->pair_variances + pair * stride + first, w->variance[pair], bytes);
    }
}

int swarch_filter(const rv_swarch_data *data, const double *theta, const rv_swarch_output *out,
                  double *workspace) {
    work *w = (work *)rv_align(workspace);
    const double p01 = theta[SW_P01], p10 = theta[SW_P10];
    if (!(p01 > 0 && p01 < 1 && p10 > 0 && p10 < 1)) return 0;
    if (!rv_dist_at(data->family, theta + SW_SHAPE, &w->dist)) return 0;
    w->odds = p01 / p10;
    memset(w->derivatives, 0, (size_t)padded_count(data->means) * sizeof *w->derivatives);
    w->derivatives[data->means + SW_P01][BLOCK] = 1 / p01;
    w->derivatives[data->means + SW_P10][BLOCK] = -1 / p10;

    for (ptrdiff_t first = 0; first < data->n; first += BLOCK) {
        const int n = data->n - first < BLOCK ? (int)(data->n - first) : BLOCK;
        if (!describe(w, data, theta, first, n, out->scores != NULL)) return 0;
        if (!advance(w, theta, n, out->terms + first)) return 0;
        if (out->scores)
            fill_scores(w, data, theta, first, n, out->scores);
        else
            store(w, theta, out, data->n, first, n);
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
