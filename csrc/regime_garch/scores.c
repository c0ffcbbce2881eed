/* The scores. The derivatives of the chance and of both variances are carried from change to
 * change, each as a row over the parameters. */
#include "regime_garch/parts.h"

enum { OF_CHANCE, OF_VARIANCE, OF_RESIDUAL = OF_VARIANCE + 2 };

/* Add to a row what regime k's parameters do directly to its variance, given the news. The levels
 * are those before the change that made the news, and before the one that has the variance. */
RV_INLINE void add_own(const rv_regime_model *m, int k, news_t news, const double power[2],
                       const double log_level[2], double *row) {
    const double *theta = m->theta + k, carry = m->multiplies ? power[1] / power[0] : 1;
    const double reaction = theta[RG_ALPHA] * news.square + theta[RG_BETA] * news.variance;
    row += k;
    row[RG_ALPHA] += carry * news.square;
    row[RG_BETA] += carry * news.variance;
    if (m->multiplies) {
        row[RG_OMEGA] += power[1];
        row[RG_GAMMA] += 2 * (theta[RG_OMEGA] * power[1] * log_level[1] +
                              carry * reaction * (log_level[1] - log_level[0]));
    } else {
        row[RG_OMEGA] += 1;
        row[RG_LEVEL] += power[1];
        row[RG_GAMMA] += 2 * theta[RG_LEVEL] * power[1] * log_level[1];
    }
}

void regime_begin_scores(work *w, const rv_regime_model *m, const rv_regime_data *data,
                         const news_t news[2]) {
    const int pitch = regime_pitch(data->means);
    const double *theta = m->theta, total = theta[RG_P01] + theta[RG_P10];
    const double log_level[2] = {data->log_level[0], data->log_level[0]};
    rv_fill(w->derivatives, 0, DERIVATIVE_ROWS * pitch);
    w->derivatives[OF_CHANCE * pitch + RG_P01] = theta[RG_P10] / (total * total);
    w->derivatives[OF_CHANCE * pitch + RG_P10] = -theta[RG_P01] / (total * total);
    for (int k = 0; k < 2; k++) {
        const double power[2] = {w->power[k][0], w->power[k][0]};
        double *row = w->derivatives + (OF_VARIANCE + k) * pitch;
        add_own(m, k, news[k], power, log_level, row);
        for (int j = 0; !data->start && j < RG_P01; j++)
            row[j] /= 1 - theta[RG_ALPHA + k] - theta[RG_BETA + k];
    }
}

/* A quantity's derivatives by the chance, each variance and each residual. */
typedef struct {
    double chance, variance[2], residual[2];
} partials;

/* Of regime k's next variance. */
RV_INLINE partials of_variance(const rv_regime_model *m, int k, double carry, double chance,
                               const double e[2], const double h[2]) {
    const double alpha = carry * m->theta[RG_ALPHA + k], beta = carry * m->theta[RG_BETA + k];
    const double high = m->gray ? chance : k, low = 1 - high, gap = e[0] - e[1];
    const double shock = 2 * alpha * (low * e[0] + high * e[1]);
    const double spread = 2 * beta * low * high * gap;
    const double by_chance = beta * (h[1] - h[0] + (low - high) * gap * gap) - shock * gap;
    return (partials){m->gray ? by_chance : 0,
                      {beta * low, beta * high},
                      {shock * low + spread, shock * high - spread}};
}

/* Of by[0] times the low regime's log density plus by[1] times the high one's. */
RV_INLINE partials of_densities(const work *w, int t, double by_chance, const double by[2]) {
    partials out = {.chance = by_chance};
    for (int k = 0; k < 2; k++) {
        const double inverse = w->inverse_sd[k][t];
        out.variance[k] = by[k] * w->density[k].first[BY_VARIANCE][t] * inverse * inverse;
        out.residual[k] = by[k] * w->density[k].first[BY_RESIDUAL][t] * inverse;
    }
    return out;
}

#define CHAIN(of)                                                                                  \
    (of.chance * dp + of.variance[0] * dh0 + of.variance[1] * dh1 + of.residual[0] * de0[j] +      \
     of.residual[1] * de1[j])

void regime_scores(work *w, const rv_regime_model *m, const rv_regime_data *data,
                   const rv_regime_output *out, ptrdiff_t first, int n) {
    const int means = data->means, pitch = regime_pitch(means);
    const double keep = 1 - m->theta[RG_P01] - m->theta[RG_P10];
    double *by_chance = w->derivatives + OF_CHANCE * pitch;
    double *by_low = w->derivatives + OF_VARIANCE * pitch, *by_high = by_low + pitch;
    double *de0 = w->derivatives + OF_RESIDUAL * pitch, *de1 = de0 + pitch;
    for (int t = 0; t < n; t++) {
        const ptrdiff_t at = first + t;
        const double e[2] = {data->residuals[at], data->residuals[data->n + at]};
        const double h[2] = {out->variances[at], out->variances[data->n + at]};
        const double p = out->chance[at], f = out->filtered[at], per = 1 / (p * (1 - p));
        const double moved = keep * f * (1 - f);
        const double in_term[2] = {1 - f, f}, in_chance[2] = {-moved, moved};
        const partials term = of_densities(w, t, (f - p) * per, in_term);
        const partials chance = of_densities(w, t, moved * per, in_chance);
        partials variance[2];
        for (int k = 0; k < 2; k++) {
            const double carry = m->multiplies ? w->power[k][t + 1] / w->power[k][t] : 1;
            variance[k] = of_variance(m, k, carry, p, e, h);
        }
        for (int i = 0; i < means; i++)
            de0[RG_COUNT + i] = de1[RG_COUNT + means + i] = -data->design[i * data->n + at];

        double *score = out->scores + at * pitch;
        RV_SIMD
        for (int j = 0; j < pitch; j++) {
            const double dp = by_chance[j], dh0 = by_low[j], dh1 = by_high[j];
            score[j] = CHAIN(term);
            by_chance[j] = CHAIN(chance);
            by_low[j] = CHAIN(variance[0]);
            by_high[j] = CHAIN(variance[1]);
        }
        for (int i = 0; i < m->family->shapes; i++) {
            const double low = w->density[0].first[BY_SHAPE + i][t];
            const double high = w->density[1].first[BY_SHAPE + i][t];
            score[RG_SHAPE + i] += (1 - f) * low + f * high;
            by_chance[RG_SHAPE + i] += moved * (high - low);
        }
        by_chance[RG_P01] += 1 - f;
        by_chance[RG_P10] -= f;
        for (int k = 0; k < 2; k++)
            add_own(m, k, regime_news(m->gray, k, p, e[0], e[1], h[0], h[1]), w->power[k] + t,
                    data->log_level + at, k ? by_high : by_low);
    }
}
