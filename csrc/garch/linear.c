/* Equations whose state is the variance. Only the recursion is serial. */
#include "garch/work.h"

int garch_linear_presample(rv_garch_work *w, const presample_terms *terms) {
    if (w->data.start != RV_START_UNCONDITIONAL) {
        w->state0 = jet_times(terms->variance, jet_exp(jet_affine(terms->log_power, -1, 0)));
        w->size0 = w->data.form.scaled ? w->state0 : terms->variance;
        return 1;
    }
    const jet power = jet_exp(terms->log_power);
    const jet slack = jet_add(terms->slack, -1, jet_times(terms->news, power));
    w->state0 = jet_times(terms->omega, jet_power(slack, -1));
    w->size0 = jet_times(w->state0, power);
    return slack.value > 0;
}

/* row[t] += beta row[t - 1], four steps to each link of the dependency chain. In order, it takes
 * one, so that a filter which goes on from a stored state has the digits of one that never stopped.
 */
static void recur_once(double *row, double beta, int n, int in_order) {
    const double beta2 = beta * beta, beta3 = beta2 * beta, beta4 = beta2 * beta2;
    double last = row[-1];
    int t = 0;
    for (; !in_order && t + 4 <= n; t += 4) {
        const double a = row[t], b = row[t + 1] + beta * a, c = row[t + 2] + beta * b;
        const double d = row[t + 3] + beta * c;
        row[t] = a + beta * last;
        row[t + 1] = b + beta2 * last;
        row[t + 2] = c + beta3 * last;
        row[t + 3] = last = d + beta4 * last;
    }
    for (; t < n; t++) row[t] = last = row[t] + beta * last;
}

void garch_linear_states(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double *beta = w->theta + w->at.beta;
    double *size = w->size + first, *side = w->side + first, *state = w->state + first;
    form->equation->news(w->shock + first, w->theta + w->at.extra, n, size, side);
    garch_intercepts(w, first, n, state);
    for (int i = 0; i < form->p; i++) {
        rv_add_scaled(state, lag_of(w, i).alpha, size - 1 - i, n);
        if (form->asymmetric) rv_add_scaled(state, lag_of(w, i).asym, side - 1 - i, n);
    }
    if (form->q == 1) recur_once(state, beta[0], n, w->in_order);
    for (int t = 0; t < n && form->q > 1; t++) {
        double sum = state[t];
        for (int i = form->q; i > 0; i--) sum += beta[i - 1] * state[t - i];
        state[t] = sum;
    }
}

static double variance(double state, const double *extra) { return (void)extra, state; }

const double *garch_linear_variances(const double *state, const double *extra, int n, double *out) {
    (void)extra, (void)n, (void)out;
    return state;
}

void garch_linear_describe(rv_garch_work *w, ptrdiff_t first, int n, int full) {
    (void)full, w->bend = 1;
    double *out = multiply(w->block.inverse_state, 1, w->block.inverse_sd, w->block.inverse_sd, n);
    if (w->data.form.level == RV_MULTIPLICATIVE) multiply(out, 1, out, w->power + first, n);
}

const rv_link garch_linear = {
    .presample_side = 0.5, /* half of the shocks before the sample are taken to be negative */
    .presample = garch_linear_presample,
    .states = garch_linear_states,
    .variance = variance,
    .variances = garch_linear_variances,
    .describe = garch_linear_describe,
};
