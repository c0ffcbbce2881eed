/* Hamilton's filter. Where each regime has its own recursion, a block's variances come first and
 * its densities are vector work. Gray's variances need the last density, so they go one by one. */
#include "regime_garch/parts.h"

ptrdiff_t regime_workspace(int means) {
    return (ptrdiff_t)(sizeof(work) / sizeof(double)) + DERIVATIVE_ROWS * regime_pitch(means) + 8;
}

static void fill_powers(work *w, const rv_regime_model *m, const double *log_level, int count) {
    for (int k = 0; k < 2; k++) {
        const double twice = 2 * m->theta[RG_GAMMA + k];
        RV_SIMD
        for (int t = 0; t < count; t++) w->power[k][t] = rv_exp(twice * log_level[t]);
    }
}

static void begin(work *w, const rv_regime_model *m, const rv_regime_data *data,
                  rv_regime_output *out) {
    const double *theta = m->theta;
    news_t news[2];
    fill_powers(w, m, data->log_level, 1);
    out->next.chance = theta[RG_P01] / (theta[RG_P01] + theta[RG_P10]);
    for (int k = 0; k < 2; k++) {
        const double power = w->power[k][0], room = 1 - theta[RG_ALPHA + k] - theta[RG_BETA + k];
        const double h =
            data->start ? data->start : regime_variance(m, k, theta[RG_OMEGA + k], power) / room;
        news[k] = (news_t){h, h};
        out->next.state[k] = regime_state(m, k, news[k], power);
    }
    if (out->scores) regime_begin_scores(w, m, data, news);
}

RV_INLINE int in_range(double variance, double z) {
    return (variance > 1e-100) & (variance + 1e40 * fabs(z) < 1e100);
}

/* Fill `variances`. A block's rounded densities share a rule of quadrature, which lets later data
 * into their last digits. That is harmless only in a search, so otherwise they are filled here. */
static int recur(work *w, const rv_regime_model *m, const rv_regime_data *data,
                 rv_regime_output *out, ptrdiff_t first, int n) {
    const double *e0 = data->residuals + first, *e1 = e0 + data->n;
    double *h0 = out->variances + first, *h1 = h0 + data->n;
    rv_regime_prior prior = out->next;
    for (int t = 0; t < n; t++) {
        h0[t] = regime_variance(m, 0, prior.state[0], w->power[0][t]);
        h1[t] = regime_variance(m, 1, prior.state[1], w->power[1][t]);
        for (int k = 0; k < 2; k++) {
            const news_t news = regime_news(m->gray, k, prior.chance, e0[t], e1[t], h0[t], h1[t]);
            prior.state[k] = regime_state(m, k, news, w->power[k][t]);
        }
        if (!m->gray && (!data->tick || out->scores)) continue;
        const double low = 1 / sqrt(h0[t]), high = 1 / sqrt(h1[t]);
        w->z[0] = e0[t] * low, w->z[1] = e1[t] * high;
        w->width[0] = data->tick * low, w->width[1] = data->tick * high;
        if (!in_range(h0[t], w->z[0]) || !in_range(h1[t], w->z[1])) return 0;
        const double *logs = w->pair.value;
        if (data->tick)
            rv_rounded_pair(&w->dist, w->z, w->width, &w->pair, &w->scratch);
        else
            m->family->log_density(&w->dist, w->z, 2, 0, &w->pair);
        w->density[0].value[t] = logs[0], w->density[1].value[t] = logs[1];
        const double ratio = regime_ratio(logs[0], logs[1], low, high);
        prior.chance = regime_chance(m, regime_filtered(prior.chance, ratio));
    }
    out->next.state[0] = prior.state[0], out->next.state[1] = prior.state[1];
    return 1;
}

/* Fill `inverse_sd` and `density`. */
static int describe(work *w, const rv_regime_data *data, const rv_regime_output *out,
                    ptrdiff_t first, int n) {
    const double tick = data->tick;
    const int full = out->scores != NULL;
    for (int k = 0; k < 2; k++) {
        const double *e = data->residuals + k * data->n + first;
        const double *h = out->variances + k * data->n + first;
        double bad = 0;
        RV_SIMD_SUM(bad)
        for (int t = 0; t < n; t++) {
            w->inverse_sd[k][t] = rv_inverse_sqrt(h[t]);
            w->z[t] = e[t] * w->inverse_sd[k][t];
            w->width[t] = tick * w->inverse_sd[k][t];
            bad += in_range(h[t], w->z[t]) ? 0.0 : 1.0;
        }
        if (bad) return 0;
        if (!tick)
            w->dist.family->log_density(&w->dist, w->z, n, full, &w->density[k]);
        else if (full)
            rv_rounded_density(&w->dist, w->z, w->width, n, full, &w->density[k], &w->scratch);
    }
    return 1;
}

/* Fill `chance`, `filtered` and `terms`. */
static void advance(work *w, const rv_regime_model *m, rv_regime_output *out, ptrdiff_t first,
                    int n) {
    const double *log0 = w->density[0].value, *log1 = w->density[1].value;
    double *chance = out->chance + first, *filtered = out->filtered + first, *ratio = w->z;
    double *terms = out->terms + first;
    RV_SIMD
    for (int t = 0; t < n; t++)
        ratio[t] = regime_ratio(log0[t], log1[t], w->inverse_sd[0][t], w->inverse_sd[1][t]);
    for (int t = 0; t < n; t++) {
        chance[t] = out->next.chance;
        filtered[t] = regime_filtered(chance[t], ratio[t]);
        out->next.chance = regime_chance(m, filtered[t]);
    }
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double top = rv_max(log0[t], log1[t]);
        terms[t] = top + rv_log((1 - chance[t]) * w->inverse_sd[0][t] * rv_exp(log0[t] - top) +
                                chance[t] * w->inverse_sd[1][t] * rv_exp(log1[t] - top));
    }
}

int regime_filter(const rv_regime_model *m, const rv_regime_data *data, rv_regime_output *out,
                  double *workspace) {
    work *w = (work *)rv_align(workspace);
    const double p01 = m->theta[RG_P01], p10 = m->theta[RG_P10];
    if (!(p01 > 0 && p01 < 1 && p10 > 0 && p10 < 1)) return 0;
    if (!rv_dist_at(m->family, m->theta + RG_SHAPE, &w->dist)) return 0;
    begin(w, m, data, out);
    for (ptrdiff_t first = 0; first < data->n; first += BLOCK) {
        const int n = data->n - first < BLOCK ? (int)(data->n - first) : BLOCK;
        fill_powers(w, m, data->log_level + first, n + 1);
        if (!recur(w, m, data, out, first, n) || !describe(w, data, out, first, n)) return 0;
        advance(w, m, out, first, n);
        if (out->scores) regime_scores(w, m, data, out, first, n);
    }
    return in_range(out->next.state[0], 0) && in_range(out->next.state[1], 0);
}
