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
    return w->data.form.p == 1 && w->data.form.q == 1 && !w->in_order && w->data.n &&
           w->data.form.in_mean == 0;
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
    const rv_chain chain = {known,
                            w->shock,
                            w->state,
                            lag.alpha,
                            lag.asym,
                            lag.beta,
                            {form->equation->news_extras ? w->theta[w->at.extra] : 0}};
    form->equation->run_chain(&chain, w->data.n);
}

static void states(rv_garch_work *w, ptrdiff_t first, int n) {
    if (!is_chain(w)) {
        garch_serial_states(w, first, n);
        return;
    }
    double *state = w->state + first, *shock = w->shock + first, *scale = w->shock_scale + first;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double inverse = rv_exp(state[t]);
        shock[t] *= inverse, scale[t] *= inverse, state[t] *= -2;
    }
    w->data.form.equation->news(shock, w->theta + w->at.extra, n, w->size + first, w->side + first);
}

static double variance(double state, const double *extra) { return (void)extra, rv_exp(state); }

static const double *variances(const double *state, const double *extra, int n, double *out) {
    RV_SIMD
    for (int t = 0; t < n; t++) out[t] = variance(state[t], extra);
    return out;
}

static void describe(rv_garch_work *w, ptrdiff_t first, int n, int full) {
    (void)first, (void)full, w->bend = 0;
    rv_fill(w->block.inverse_state, 1, n);
}

const rv_link garch_logarithmic = {
    .feedback = 0.5,
    .presample = presample,
    .begin = begin,
    .states = states,
    .variance = variance,
    .variances = variances,
    .describe = describe,
};
