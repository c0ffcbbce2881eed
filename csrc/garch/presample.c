/* The shock and the state before the sample, as functions of the parameters. */
#include "garch/work.h"

/* d(jet variable) / d(parameter j) */
static double loading(const rv_garch_work *w, int variable, int j) {
    const rv_garch_layout at = w->at;
    switch (variable) {
    case JET_OMEGA: return j == at.omega;
    case JET_NEWS:
        return j < at.alpha || j >= at.beta ? 0 : j < at.asym ? 1 : presample_side(&w->data.form);
    case JET_MEMORY: return j >= at.beta && j < at.level;
    case JET_GAMMA: return j == at.gamma && w->data.form.free_gamma;
    default: return j < at.omega && w->data.start == RV_START_SAMPLE ? w->variance_slope[j] : 0;
    }
}

static jet linear_variable(const rv_garch_work *w, int variable) {
    double value = 0;
    for (int j = w->at.omega; j < w->at.level; j++) value += loading(w, variable, j) * w->theta[j];
    return jet_variable(value, variable);
}

static jet start_variance(rv_garch_work *w) {
    const rv_garch_data *data = &w->data;
    const int means = data->form.means;
    const ptrdiff_t n = data->n;
    if (data->start == RV_START_GIVEN) return jet_constant(data->start_variance);
    for (int i = 0; i < means; i++) {
        w->variance_slope[i] = -2 * rv_dot(w->residual, data->design + i * n, n) / (double)n;
        for (int j = 0; j < means; j++)
            w->variance_curve[i * means + j] =
                2 * rv_dot(data->design + i * n, data->design + j * n, n) / (double)n;
    }
    return jet_variable(rv_dot(w->residual, w->residual, n) / (double)n, JET_VARIANCE);
}

static void from_variance(rv_garch_work *w, jet gamma) {
    const rv_garch_form *form = &w->data.form;
    const jet variance = start_variance(w);
    jet log_power = jet_constant(0);
    if (form->level == RV_MULTIPLICATIVE)
        log_power = jet_add(jet_affine(gamma, 2 * w->data.log_level[0], 0), -1, w->log_mean_power);
    const jet log_state = jet_add(jet_log(variance), -1, log_power);
    if (form->exponential) {
        /* |z| takes its expected value, which for a raw shock grows with the level. */
        const jet spread = jet_exp(jet_affine(log_power, form->scaled ? 0 : 0.5, 0));
        w->state0 = log_state;
        w->size0 = jet_affine(spread, MEAN_ABS_NORMAL, -MEAN_ABS_NORMAL);
    } else {
        w->state0 = form->level == RV_MULTIPLICATIVE ? jet_exp(log_state) : variance;
        w->size0 = form->scaled ? w->state0 : variance;
    }
}

/* The state that the recursion would keep for ever if every shock were of its own size. */
static int unconditional(rv_garch_work *w, jet gamma) {
    const rv_garch_form *form = &w->data.form;
    const jet omega = linear_variable(w, JET_OMEGA), news = linear_variable(w, JET_NEWS);
    jet slack = jet_affine(linear_variable(w, JET_MEMORY), -1, 1);
    /* With a raw shock the formula holds in the user's units, where it takes r^(2 gamma) for one.
     * If the mean of that is below one (rates in decimals) the first variance would be far off or
     * negative, so the mean is taken instead. In our units that is L = exp(-log_units). */
    jet log_units = jet_constant(0);
    if (form->level == RV_MULTIPLICATIVE && !form->scaled) {
        const jet own = jet_add(w->log_mean_power, 2 * w->data.log_unit, gamma);
        if (!w->data.normalise)
            log_units = jet_constant(rv_max(-w->data.log_mean_power, 0));
        else if (own.value > 0)
            log_units = own;
    }
    if (form->exponential) {
        w->size0 =
            jet_affine(jet_exp(jet_affine(log_units, -0.5, 0)), MEAN_ABS_NORMAL, -MEAN_ABS_NORMAL);
        w->state0 = jet_times(jet_add(omega, 1, jet_times(news, w->size0)), jet_power(slack, -1));
    } else {
        const jet ratio = jet_exp(jet_affine(log_units, -1, 0));
        slack = jet_add(slack, -1, jet_times(news, ratio));
        w->state0 = jet_times(omega, jet_power(slack, -1));
        w->size0 = jet_times(w->state0, ratio);
    }
    return slack.value > 0;
}

int garch_presample(rv_garch_work *w) {
    const rv_garch_form *form = &w->data.form;
    const jet gamma = jet_variable(garch_gamma(form, w->theta), JET_GAMMA);
    if (w->data.start != RV_START_UNCONDITIONAL)
        from_variance(w, gamma);
    else if (!unconditional(w, gamma))
        return 0;
    rv_fill(w->size - w->order, w->size0.value, w->order);
    rv_fill(w->side - w->order, presample_side(form) * w->size0.value, w->order);
    rv_fill(w->state - w->order, w->state0.value, w->order);
    return isfinite(w->size0.value) && isfinite(w->state0.value);
}

void garch_presample_slope(const rv_garch_work *w, const jet *x, double *out) {
    for (int j = 0; j < w->at.dynamic; j++) {
        out[j] = 0;
        for (int a = 0; a < JET_SIZE; a++) out[j] += x->d[a] * loading(w, a, j);
    }
}

void garch_presample_curve(rv_garch_work *w, const jet *x, double weight, double *hessian) {
    const int dynamic = w->at.dynamic, count = w->at.count, means = w->data.form.means;
    for (int a = 0; a < JET_SIZE; a++) {
        for (int b = 0; b < JET_SIZE; b++) {
            if (x->dd[a][b] == 0) continue;
            for (int j = 0; j < dynamic; j++) w->sums[j] = weight * x->dd[a][b] * loading(w, b, j);
            for (int i = 0; i < dynamic; i++)
                rv_add_scaled(hessian + i * count, loading(w, a, i), w->sums, dynamic);
        }
    }
    for (int i = 0; i < means && w->data.start == RV_START_SAMPLE; i++)
        rv_add_scaled(hessian + i * count, weight * x->d[JET_VARIANCE],
                      w->variance_curve + i * means, means);
}
