/* Equations whose state is ln(variance), and whose shock is measured in standard deviations. */
#include "garch/work.h"

/* The shock takes its expected size, which for a raw shock grows with the level. */
static int presample(rv_garch_work *w, const presample_terms *terms) {
    const double centre = w->data.form.equation->centre;
    const jet spread = jet_exp(jet_affine(terms->log_power, w->data.form.scaled ? 0 : 0.5, 0));
    w->size0 = jet_affine(spread, centre, -centre);
    if (w->data.start != RV_START_UNCONDITIONAL) {
        w->state0 = jet_add(jet_log(terms->variance), -1, terms->log_power);
        return 1;
    }
    const jet inflow = jet_add(terms->omega, 1, jet_times(terms->news, w->size0));
    w->state0 = jet_times(inflow, jet_power(terms->slack, -1));
    return terms->slack.value > 0;
}

/* The chain is quicker, but lets later data into the last digits of a state. */
static int is_chain(const rv_garch_work *w) {
    return w->data.form.p == 1 && w->data.form.q == 1 && !w->in_order && w->data.n;
}

static void begin(rv_garch_work *w) {
    if (!is_chain(w)) return;
    const rv_garch_form *form = &w->data.form;
    const lag_weights lag = lag_of(w, 0);
    double *known = w->adjoint; /* which is free until the blocks are finished */
    for (ptrdiff_t first = 0; first < w->data.n; first += BLOCK) {
        const int n = block_length(w, first);
        garch_intercepts(w, first, n, known + first);
        multiply(known + first, -0.5, known + first, w->block.ones, n);
    }
    w->state[0] = known[0] - 0.5 * (lag.alpha * w->size[-1] + lag.beta * w->state[-1]);
    const rv_chain chain = {
        known, w->shock, w->state, lag.alpha, lag.asym, lag.beta, garch_tail(form, w->theta)};
    form->equation->run_chain(&chain, w->data.n);
}

/* After a long calm an ordinary move is thousands of standard deviations, and the exponential of
 * that is no variance. The likelihood sees to this within its sample. Beyond it, one shock z may
 * multiply or divide the variance by 4 (1 + z^2) at most. */
static void guard(const rv_garch_work *w, ptrdiff_t t) {
    const int raw_level = w->data.form.level && !w->data.form.scaled;
    const double square = w->shock[t] * w->shock[t] / (raw_level ? w->power[t] : 1);
    if (square < 9) return;
    double impact = 0, greatest = 0;
    for (int i = 0; i < w->data.form.p; i++) {
        impact += lag_of(w, i).alpha * w->size[t] + lag_of(w, i).asym * w->side[t];
        greatest = rv_max(fabs(impact), greatest);
    }
    const double share = rv_min(log(4 + 4 * square) / greatest, 1);
    w->size[t] *= share, w->side[t] *= share;
}

static void states(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double tail = garch_tail(form, w->theta);
    double *size = w->size + first, *side = w->side + first, *state = w->state + first;
    double *shock = w->shock + first, *scale = w->shock_scale + first;
    if (is_chain(w)) {
        RV_SIMD
        for (int t = 0; t < n; t++) {
            const double inverse = rv_exp(state[t]);
            shock[t] *= inverse, scale[t] *= inverse, state[t] *= -2;
        }
        form->equation->news(shock, tail, n, size, side);
        return;
    }
    garch_intercepts(w, first, n, state);
    for (int t = 0; t < n; t++) {
        for (int i = 1; i <= w->order; i++) {
            const lag_weights lag = lag_of(w, i - 1);
            state[t] += lag.beta * state[t - i] + lag.asym * side[t - i] + lag.alpha * size[t - i];
        }
        const double inverse = rv_exp(-0.5 * state[t]);
        shock[t] *= inverse, scale[t] *= inverse;
        form->equation->news(shock + t, tail, 1, size + t, side + t);
        if (first + t >= w->data.fitted) guard(w, first + t);
    }
}

static const double *variances(const double *state, int n, double *out) {
    RV_SIMD
    for (int t = 0; t < n; t++) out[t] = rv_exp(state[t]);
    return out;
}

static void describe(rv_garch_work *w, ptrdiff_t first, int n) {
    (void)first;
    rv_fill(w->block.inverse_state, 1, n);
}

const rv_link garch_logarithmic = {0.5, 0, 0, presample, begin, states, variances, describe};
