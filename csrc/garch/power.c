/* Equations whose state is a power of the standard deviation. The power is their second extra
 * parameter, and so ln(variance) = (2 / power) ln(state) depends on it directly. */
#include "garch/derivatives.h"

enum { POWER = 1 };

static int presample(rv_garch_work *w, const presample_terms *terms) {
    const jet power = jet_variable(w->theta[w->at.extra + POWER], JET_POWER);
    const jet log_variance = jet_add(jet_log(terms->variance), -1, terms->log_power);
    w->size0 = w->state0 = jet_exp(jet_times(jet_affine(power, 0.5, 0), log_variance));
    return w->data.start != RV_START_UNCONDITIONAL && power.value > 0;
}

RV_INLINE double variance(double state, const double *extra) {
    const double value = rv_exp(2 / extra[POWER] * rv_log(state));
    return state > 1e-300 && state < 1e300 ? value : 0;
}

static const double *variances(const double *state, const double *extra, int n, double *out) {
    const double own[] = {0, extra[POWER]};
    RV_SIMD
    for (int t = 0; t < n; t++) out[t] = variance(state[t], own);
    return out;
}

static void describe(rv_garch_work *w, ptrdiff_t first, int n, int full) {
    const double *state = w->state + first, ratio = 2 / w->theta[w->at.extra + POWER];
    w->bend = 1 / ratio;
    RV_SIMD
    for (int t = 0; t < n; t++) w->block.inverse_state[t] = ratio / state[t];
    if (!full) return;
    RV_SIMD
    for (int t = 0; t < n; t++) w->block.direct[t] = -0.5 * ratio * ratio * rv_log(state[t]);
}

/* The power's own effect on ln(variance), against everything that moves a term. */
static void add_curvature(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const int j = w->at.extra + POWER;
    const double shrink = 1 / w->theta[j];
    block_rows *b = &w->block;
    const double *slope = b->density.first[BY_VARIANCE];
    const double *pull = multiply(b->by_power, 1, b->density.second[0], b->direct, n);
    double *row = half + j * w->at.count;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        b->by_state[t] = (pull[t] - shrink * slope[t]) * b->inverse_state[t];
        b->by_residual[t] =
            b->density.second[PAIR(BY_RESIDUAL, BY_VARIANCE)][t] * b->inverse_sd[t] * b->direct[t];
    }
    add_gradient(w, first, n, b->by_state, b->by_residual,
                 w->data.form.level == RV_MULTIPLICATIVE ? pull : NULL, row);
    row[j] += 0.5 * rv_dot(pull, b->direct, n) - shrink * rv_dot(slope, b->direct, n);
    for (int i = 0; i < w->data.form.family->shapes; i++)
        row[w->at.shape + i] += rv_dot(b->density.second[PAIR(BY_SHAPE + i, 0)], b->direct, n);
}

const rv_link garch_power_link = {
    .direct = 1 + POWER,
    .presample = presample,
    .states = garch_linear_states,
    .variance = variance,
    .variances = variances,
    .describe = describe,
    .add_curvature = add_curvature,
};
