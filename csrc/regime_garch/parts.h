/* The model's step, the filter's workspace, and the functions behind the table. */
#ifndef RV_REGIME_GARCH_PARTS_H
#define RV_REGIME_GARCH_PARTS_H

#include "regime_garch/regime_garch.h"

/* A squared residual and a variance, as the next variance reacts to them. */
typedef struct {
    double square, variance;
} news_t;

RV_INLINE news_t regime_news(int gray, int k, double chance, double e0, double e1, double h0,
                             double h1) {
    const double high = gray ? chance : k, e = (1 - high) * e0 + high * e1;
    return (news_t){e * e, (1 - high) * h0 + high * (h1 + (1 - high) * (e0 - e1) * (e0 - e1))};
}

RV_INLINE double regime_state(const rv_regime_model *m, int k, news_t news, double power) {
    const double *theta = m->theta + k;
    const double reaction = theta[RG_ALPHA] * news.square + theta[RG_BETA] * news.variance;
    return theta[RG_OMEGA] + (m->multiplies ? reaction / power : reaction);
}

RV_INLINE double regime_variance(const rv_regime_model *m, int k, double state, double power) {
    return m->multiplies ? state * power : state + m->theta[RG_LEVEL + k] * power;
}

/* The chance of the high regime a step after it was `filtered`. */
RV_INLINE double regime_chance(const rv_regime_model *m, double filtered) {
    return (1 - filtered) * m->theta[RG_P01] + filtered * (1 - m->theta[RG_P10]);
}

/* The high regime's density over the low one's, from the logs that leave out the sd. */
RV_INLINE double regime_ratio(double log0, double log1, double inverse_sd0, double inverse_sd1) {
    return rv_exp_unclamped(rv_min(rv_max(log1 - log0, -300), 300)) * (inverse_sd1 / inverse_sd0);
}

RV_INLINE double regime_filtered(double chance, double ratio) {
    return chance * ratio / (1 - chance + chance * ratio);
}

typedef struct {
    density_rows density[2], pair;
    interval_rows scratch;
    block_row z, width, inverse_sd[2];
    double power[2][BLOCK + 8]; /* L before each change of the block, and after its last */
    rv_dist dist;
    /* Rows over the parameters: scores.c names them. */
    _Alignas(64) double derivatives[];
} work;

enum { DERIVATIVE_ROWS = 5 };

#define regime_workspace RV_NAME(regime_workspace)
#define regime_filter RV_NAME(regime_filter)
#define regime_begin_scores RV_NAME(regime_begin_scores)
#define regime_scores RV_NAME(regime_scores)
#define regime_stepper RV_NAME(regime_stepper)

ptrdiff_t regime_workspace(int means);
int regime_filter(const rv_regime_model *m, const rv_regime_data *data, rv_regime_output *out,
                  double *workspace);
/* The derivatives of the first prior, which came from `news` for each regime. */
void regime_begin_scores(work *w, const rv_regime_model *m, const rv_regime_data *data,
                         const news_t news[2]);
void regime_scores(work *w, const rv_regime_model *m, const rv_regime_data *data,
                   const rv_regime_output *out, ptrdiff_t first, int n);
rv_stepper regime_stepper(const rv_regime_process *process);

#endif
