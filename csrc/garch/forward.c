/* The forward sweep: residuals, states and the log-likelihood. Only the recursion is serial. */
#include "garch/work.h"

static void residuals(rv_garch_work *w) {
    const rv_garch_data *data = &w->data;
    for (ptrdiff_t first = 0; data->form.means && first < data->n; first += BLOCK) {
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

/* row[t] += beta row[t - 1], four steps to each link of the dependency chain. */
static void recur_once(double *row, double beta, int n) {
    const double beta2 = beta * beta, beta3 = beta2 * beta, beta4 = beta2 * beta2;
    double last = row[-1];
    int t = 0;
    for (; t + 4 <= n; t += 4) {
        const double a = row[t], b = row[t + 1] + beta * a, c = row[t + 2] + beta * b;
        const double d = row[t + 3] + beta * c;
        row[t] = a + beta * last;
        row[t + 1] = b + beta2 * last;
        row[t + 2] = c + beta3 * last;
        row[t + 3] = last = d + beta4 * last;
    }
    for (; t < n; t++) row[t] = last = row[t] + beta * last;
}

static void garch_states(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double *e = w->residual + first, *beta = w->theta + w->at.beta;
    double *size = w->size + first, *side = w->side + first, *state = w->state + first;
    if (form->scaled) {
        const double *power = w->power + first;
        RV_SIMD
        for (int t = 0; t < n; t++) garch_news(e[t], e[t] * e[t] / power[t], size + t, side + t);
    } else {
        RV_SIMD
        for (int t = 0; t < n; t++) garch_news(e[t], e[t] * e[t], size + t, side + t);
    }
    garch_intercepts(w, first, n, state);
    garch_add_news(form, w->theta, size - 1, side - 1, -1, state, n);
    if (form->q == 1) {
        recur_once(state, beta[0], n);
        return;
    }
    for (int t = 0; t < n && form->q; t++) {
        double sum = state[t];
        for (int i = form->q; i > 0; i--) sum += beta[i - 1] * state[t - i];
        state[t] = sum;
    }
}

/* Fill the block's part of `inverse_sd`. Returns 0 if a variance is too small or over 1e140. */
static int invert_variances(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double *state = w->state + first, *e = w->residual + first;
    const double least = w->data.least_variance;
    double *out = w->inverse_sd + first, bad = 0;
    if (form->exponential) {
        RV_SIMD
        for (int t = 0; t < n; t++) out[t] = rv_exp(state[t]);
        state = out;
    }
    if (form->level == RV_MULTIPLICATIVE) {
        const double *power = w->power + first;
        RV_SIMD
        for (int t = 0; t < n; t++) out[t] = state[t] * power[t];
        state = out;
    }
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
    const rv_garch_form *form = &w->data.form;
    const double *e = w->residual + first;
    block_rows *b = &w->block;
    b->inverse_sd = w->inverse_sd + first;
    RV_SIMD
    for (int t = 0; t < n; t++) b->z[t] = e[t] * b->inverse_sd[t];
    if (form->exponential) {
        rv_fill(b->inverse_state, 1, n);
    } else if (form->level == RV_MULTIPLICATIVE) {
        const double *power = w->power + first;
        RV_SIMD
        for (int t = 0; t < n; t++)
            b->inverse_state[t] = b->inverse_sd[t] * b->inverse_sd[t] * power[t];
    } else {
        RV_SIMD
        for (int t = 0; t < n; t++) b->inverse_state[t] = b->inverse_sd[t] * b->inverse_sd[t];
    }
    if (w->data.tick > 0)
        density_over(&w->dist, b->z, b->inverse_sd, w->data.tick, n, full, &b->density,
                     &b->interval);
    else
        density_at(&w->dist, b->z, n, full, &b->density);
}

double garch_value(rv_garch_work *w, const double *theta, double *terms, double *variance) {
    const rv_garch_form *form = &w->data.form;
    const block_rows *b = &w->block;
    const double *shape = theta + w->at.dynamic;
    if (form->dist != RV_NORMAL && !(shape[0] > 0 && shape[0] < 0.5)) return -INFINITY;
    if (form->dist == RV_SKEWED && !(fabs(shape[1]) < 1)) return -INFINITY;
    memcpy(w->theta, theta, (size_t)w->at.count * sizeof(double));
    density_prepare(form->dist, shape, &w->dist);
    residuals(w);
    if (form->level) garch_powers(w, garch_gamma(form, theta));
    if (!garch_presample(w)) return -INFINITY;
    if (form->exponential) egarch_begin(w, terms != NULL);

    double loglik = 0;
    for (ptrdiff_t first = 0; first < w->data.n; first += BLOCK) {
        const int n = block_length(w, first);
        double *adjoint = w->adjoint + first, sum = 0;
        (form->exponential ? egarch_states : garch_states)(w, first, n);
        if (!invert_variances(w, first, n)) return -INFINITY;
        garch_densities(w, first, n, 0);
        RV_SIMD_SUM(sum)
        for (int t = 0; t < n; t++) {
            sum += b->density.value[t];
            adjoint[t] = b->density.first[BY_VARIANCE][t] * b->inverse_state[t];
        }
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
