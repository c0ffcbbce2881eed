/* The shock and the state before the sample, as functions of the parameters. */
#include "garch/work.h"

/* d(jet variable) / d(parameter j) */
static double loading(const rv_garch_work *w, int variable, int j) {
    const rv_garch_layout at = w->at;
    switch (variable) {
    case JET_OMEGA:
        if (w->data.start == RV_START_UNCONDITIONAL) return j == at.omega;
        return link_of(w)->direct && j == at.extra + link_of(w)->direct - 1;
    case JET_NEWS:
        return j < at.alpha || j >= at.beta ? 0 : j < at.asym ? 1 : link_of(w)->presample_side;
    case JET_MEMORY: return j >= at.beta && j < at.level;
    case JET_GAMMA: return j == at.gamma && w->data.form.free_gamma;
    default:
        return j < w->data.form.means && w->data.start == RV_START_SAMPLE ? w->variance_gradient[j]
                                                                          : 0;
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
        w->variance_gradient[i] = -2 * rv_dot(w->residual, data->design + i * n, n) / (double)n;
        for (int j = 0; j < means; j++)
            w->variance_hessian[i * means + j] =
                2 * rv_dot(data->design + i * n, data->design + j * n, n) / (double)n;
    }
    return jet_variable(rv_dot(w->residual, w->residual, n) / (double)n, JET_VARIANCE);
}

/* With a raw shock the long-run formula holds in the user's units, where it takes r^(2 gamma) for
 * one. If the mean of that is below one (rates in decimals) the first variance would be far off or
 * negative, so the mean is taken instead. Returns ln L there, in our units. */
static jet long_run_log_power(const rv_garch_work *w, jet gamma) {
    if (w->data.form.scaled) return jet_constant(0);
    if (!w->data.normalise) return jet_constant(rv_min(w->data.log_mean_power, 0));
    const jet own = jet_add(w->log_mean_power, 2 * w->data.log_unit, gamma);
    return jet_affine(own, own.value > 0 ? -1 : 0, 0);
}

int garch_presample(rv_garch_work *w) {
    const double *past = w->data.past;
    for (int i = 0; past && !w->data.form.truncation && i < w->order; i++) {
        w->size[-1 - i] = past[i], w->side[-1 - i] = past[w->order + i];
        w->state[-1 - i] = past[2 * w->order + i];
    }
    if (past) return 1;
    const int multiplies = w->data.form.level == RV_MULTIPLICATIVE;
    const jet gamma = jet_variable(garch_gamma(&w->data.form, w->theta), JET_GAMMA);
    presample_terms terms = {.log_power = jet_constant(0)};
    if (w->data.start == RV_START_UNCONDITIONAL) {
        terms.omega = linear_variable(w, JET_OMEGA), terms.news = linear_variable(w, JET_NEWS);
        terms.slack = jet_affine(linear_variable(w, JET_MEMORY), -1, 1);
        if (multiplies) terms.log_power = long_run_log_power(w, gamma);
    } else {
        terms.variance = start_variance(w);
        if (multiplies)
            terms.log_power =
                jet_add(jet_affine(gamma, 2 * w->data.log_level[0], 0), -1, w->log_mean_power);
    }
    if (!link_of(w)->presample(w, &terms)) return 0;
    rv_fill(w->size - w->order, w->size0.value, w->order);
    rv_fill(w->side - w->order, link_of(w)->presample_side * w->size0.value, w->order);
    rv_fill(w->state - w->order, w->state0.value, w->order);
    return isfinite(w->size0.value) && isfinite(w->state0.value);
}

void garch_presample_gradient(const rv_garch_work *w, const jet *x, double *out) {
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
                      w->variance_hessian + i * means, means);
}
