/* The forward sweep: residuals, states and the log-likelihood. */
#include "garch/work.h"

static void residuals(rv_garch_work *w) {
    const rv_garch_data *data = &w->data;
    for (ptrdiff_t first = 0; w->terms && first < data->n; first += BLOCK) {
        const int n = block_length(w, first);
        memcpy(w->residual + first, data->change + first, (size_t)n * sizeof(double));
        for (int j = 0; j < data->form.means; j++)
            rv_add_scaled(w->residual + first, -w->theta[j], data->design + j * data->n + first, n);
    }
}

void garch_powers(rv_garch_work *w, double gamma) {
    if (gamma == w->power_gamma) return;
    w->power_gamma = gamma;
    const double *log_level = w->data.log_level;
    const ptrdiff_t n = w->data.n;
    double *power = w->power, total = 0, first = 0, second = 0;
    RV_SIMD_SUM(total, first, second)
    for (ptrdiff_t t = 0; t < n; t++) {
        const double value = garch_power(log_level[t], gamma);
        const double slope = log_level[t] > -INFINITY ? 2 * log_level[t] : 0;
        power[t] = value;
        total += value;
        first += value * slope;
        second += value * slope * slope;
    }
    if (!w->data.normalise) return;
    const double mean = first / total, scale = (double)n / total;
    w->log_mean_power =
        jet_chain(jet_variable(gamma, JET_GAMMA), -log(scale), mean, second / total - mean * mean);
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) power[t] *= scale;
}

void garch_intercepts(const rv_garch_work *w, ptrdiff_t first, int n, double *state) {
    const rv_garch_data *data = &w->data;
    rv_fill(state, w->theta[w->at.omega], n);
    if (data->form.level == RV_ADDITIVE)
        rv_add_scaled(state, w->theta[w->at.level], w->power + first, n);
    for (int j = 0; j < data->form.regressors; j++)
        rv_add_scaled(state, w->theta[w->at.delta + j], data->regressors + j * data->n + first, n);
}

/* The shocks, as far as they are known before the states. */
static void shocks(rv_garch_work *w) {
    if (w->shock == w->residual) return;
    if (w->data.form.scaled) {
        RV_SIMD
        for (ptrdiff_t t = 0; t < w->data.n; t++) w->shock_scale[t] = rv_inverse_sqrt(w->power[t]);
    } else {
        rv_fill(w->shock_scale, 1, w->data.n);
    }
    multiply(w->shock, 1, w->residual, w->shock_scale, w->data.n);
}

/* Fill the block's part of `inverse_sd`. Returns 0 if a variance is too small or over 1e140. */
static int invert_variances(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double *e = w->residual + first, least = w->data.least_variance;
    double *out = w->inverse_sd + first, bad = 0;
    const double *state =
        form->equation->link->variances(w->state + first, w->theta + w->at.extra, n, out);
    if (form->level == RV_MULTIPLICATIVE) state = multiply(out, 1, state, w->power + first, n);
    RV_SIMD_SUM(bad)
    for (int t = 0; t < n; t++) {
        const double variance = state[t];
        bad += variance > least ? 0.0 : 1.0;
        out[t] = rv_inverse_sqrt(variance);
        bad += variance + 1e80 * fabs(e[t] * out[t]) < 1e140 ? 0.0 : 1.0;
    }
    return bad == 0;
}

/* One logarithm serves four factors, whose product cannot overflow. */
static double sum_of_logs(const double *x, int n) {
    const int part = n / 4;
    double sum = 0;
    RV_SIMD_SUM(sum)
    for (int t = 0; t < part; t++)
        sum += rv_log((x[t] * x[t + part]) * (x[t + 2 * part] * x[t + 3 * part]));
    for (int t = 4 * part; t < n; t++) sum += rv_log(x[t]);
    return sum;
}

void garch_densities(rv_garch_work *w, ptrdiff_t first, int n, int full) {
    block_rows *b = &w->block;
    b->inverse_sd = w->inverse_sd + first;
    multiply(b->z, 1, w->residual + first, b->inverse_sd, n);
    link_of(w)->describe(w, first, n, full);
    if (w->data.form.in_mean != 0) describe_premium(w, first, n);
    if (w->data.tick)
        rv_rounded_density(&w->dist, b->z,
                           multiply(b->product, 1, w->data.tick + first, b->inverse_sd, n), n, full,
                           &b->density, &b->interval);
    else
        w->dist.family->log_density(&w->dist, b->z, n, full, &b->density);
}

double garch_value(rv_garch_work *w, const double *theta, double *terms, double *variance) {
    const rv_garch_form *form = &w->data.form;
    const block_rows *b = &w->block;
    if (!rv_dist_at(form->family, theta + w->at.shape, &w->dist)) return -INFINITY;
    memcpy(w->theta, theta, (size_t)w->at.count * sizeof(double));
    w->in_order = terms != NULL;
    residuals(w);
    if (form->level) garch_powers(w, garch_gamma(form, theta));
    shocks(w);
    if (!garch_presample(w)) return -INFINITY;
    if (link_of(w)->begin) link_of(w)->begin(w);

    double loglik = 0;
    for (ptrdiff_t first = 0; first < w->data.n; first += BLOCK) {
        const int n = block_length(w, first);
        double *adjoint = w->adjoint + first, sum = 0;
        (form->in_mean != 0 ? garch_serial_states : link_of(w)->states)(w, first, n);
        if (!invert_variances(w, first, n)) return -INFINITY;
        garch_densities(w, first, n, form->in_mean != 0);
        RV_SIMD_SUM(sum)
        for (int t = 0; t < n; t++) {
            sum += b->density.value[t];
            adjoint[t] = b->density.first[BY_VARIANCE][t] * b->inverse_state[t];
        }
        for (int t = 0; form->in_mean != 0 && t < n; t++)
            adjoint[t] += b->density.first[BY_RESIDUAL][t] * b->inverse_sd[t] * b->pull[t] *
                          b->inverse_state[t];
        loglik += sum + sum_of_logs(b->inverse_sd, n);
        if (terms) {
            RV_SIMD
            for (int t = 0; t < n; t++)
                terms[first + t] = b->density.value[t] + rv_log(b->inverse_sd[t]);
        }
        if (variance) {
            RV_SIMD
            for (int t = 0; t < n; t++)
                variance[first + t] = 1 / (b->inverse_sd[t] * b->inverse_sd[t]);
        }
    }
    return isfinite(loglik) ? loglik : -INFINITY;
}
