/* FIGARCH, as the weighted sum of the last K squared shocks plus omega / (1 - beta). The weights
 * are
 *
 *     w[k] = beta w[k - 1] + c[k] - phi c[k - 1],  c[k] = c[k - 1] (k - 1 - d) / k,
 *
 * from w[0] = c[0] = -1. No state depends on another, so every sum over time is a correlation. */
#include "garch/derivatives.h"

enum { PHI, D, BETA, EXTRAS };

/* Rows of weights run from lag K down to lag 1. A source has K values from before the sample. */
typedef struct {
    ptrdiff_t lags, n;
    double *weights, *by_extra, *forward, *sums; /* K each, and `by_extra` for each extra */
    double *size, *source, *adjoint;             /* K + n each */
    double *forcing;                             /* n for each dynamic parameter */
} parts;

static ptrdiff_t room(const rv_garch_data *data, int dynamic) {
    return (6 + EXTRAS) * (ptrdiff_t)data->form.truncation + (4 + dynamic) * data->n;
}

static parts parts_of(const rv_garch_work *w) {
    parts p = {.lags = w->data.form.truncation, .n = w->data.n, .weights = w->own};
    p.by_extra = p.weights + p.lags, p.forward = p.by_extra + EXTRAS * p.lags;
    p.sums = p.forward + p.lags, p.size = p.sums + p.lags, p.source = p.size + p.lags + p.n;
    p.adjoint = p.source + p.lags + p.n, p.forcing = p.adjoint + p.lags + p.n;
    return p;
}

/* out[i] = sum_j weights[j] source[i + j]. A strip of outputs stays in registers. */
static void correlate(const double *weights, ptrdiff_t count, const double *source, double *out,
                      ptrdiff_t n) {
    enum { STRIP = 32 };
    ptrdiff_t i = 0;
    for (; i + STRIP <= n; i += STRIP) {
        double sums[STRIP] = {0};
        for (ptrdiff_t j = 0; j < count; j++) {
            RV_SIMD
            for (int l = 0; l < STRIP; l++) sums[l] += weights[j] * source[i + j + l];
        }
        memcpy(out + i, sums, sizeof sums);
    }
    for (; i < n; i++) out[i] = rv_dot(weights, source + i, count);
}

/* Fill the weights and their first derivatives. With `half`, add `sums` times their second. */
static void expand(const rv_garch_work *w, const parts *p, double *half) {
    const double *extra = w->theta + w->at.extra, phi = extra[PHI], d = extra[D],
                 beta = extra[BETA];
    double c = -1, c1 = 0, c2 = 0, weight = -1, by[EXTRAS] = {0};
    double phi_d = 0, phi_beta = 0, d_d = 0, d_beta = 0, beta_beta = 0, total[5] = {0};
    for (ptrdiff_t k = 1, j = p->lags - 1; j >= 0; k++, j--) {
        const double step = 1 / (double)k, keep = 1 - (1 + d) * step;
        const double next = c * keep, next1 = c1 * keep - c * step,
                     next2 = c2 * keep - 2 * c1 * step;
        phi_d = beta * phi_d - c1, phi_beta = beta * phi_beta + by[PHI];
        d_d = beta * d_d + next2 - phi * c2, d_beta = beta * d_beta + by[D];
        beta_beta = beta * beta_beta + 2 * by[BETA];
        by[PHI] = beta * by[PHI] - c, by[D] = beta * by[D] + next1 - phi * c1;
        by[BETA] = beta * by[BETA] + weight;
        /* The last term keeps a weight that only decays from ending as a subnormal number. */
        weight = beta * weight + next - phi * c + 1e-100;
        c = next + 1e-100, c1 = next1, c2 = next2;
        p->weights[j] = p->forward[k - 1] = weight;
        for (int i = 0; i < EXTRAS; i++) p->by_extra[i * p->lags + j] = by[i];
        const double second[5] = {phi_d, phi_beta, 0.5 * d_d, d_beta, 0.5 * beta_beta};
        for (int i = 0; half && i < 5; i++) total[i] += p->sums[j] * second[i];
    }
    static const int pairs[5][2] = {{PHI, D}, {PHI, BETA}, {D, D}, {D, BETA}, {BETA, BETA}};
    for (int i = 0; half && i < 5; i++)
        half[(w->at.extra + pairs[i][0]) * w->at.count + w->at.extra + pairs[i][1]] += total[i];
}

static double lasting(const rv_garch_work *w) { return 1 / (1 - w->theta[w->at.extra + BETA]); }

static void begin(rv_garch_work *w) {
    const parts p = parts_of(w);
    expand(w, &p, NULL);
    for (ptrdiff_t k = 0; k < p.lags; k++)
        p.size[p.lags - 1 - k] = w->data.past ? w->data.past[k] : w->size0.value;
    multiply(p.size + p.lags, 1, w->shock, w->shock, p.n);
    w->newest = (rv_garch_trace){w->residual, p.size + p.lags + p.n - 1, p.weights + p.lags - 1,
                                 p.weights + p.lags - 1, (int)p.lags};
}

static void states(rv_garch_work *w, ptrdiff_t first, int n) {
    const parts p = parts_of(w);
    const double more = w->theta[w->at.omega] * (lasting(w) - 1);
    double *state = w->state + first, *sums = w->block.product;
    garch_intercepts(w, first, n, state);
    /* In order, every state is summed alike, however long the sample is. */
    for (int t = 0; w->in_order && t < n; t++)
        sums[t] = rv_dot(p.weights, p.size + first + t, p.lags);
    if (!w->in_order) correlate(p.weights, p.lags, p.size + first, sums, n);
    RV_SIMD
    for (int t = 0; t < n; t++) state[t] += more + sums[t];
}

/* Fill `source` with the derivative of each squared shock by parameter j; 0 if there is none. */
static int differentiate_sizes(const rv_garch_work *w, const parts *p, int j) {
    const rv_garch_form *form = &w->data.form;
    double *out = p->source + p->lags;
    if (j < form->means) {
        multiply(out, -2, w->shock, w->data.design + j * p->n, p->n);
        if (form->scaled) multiply(out, 1, out, w->shock_scale, p->n);
    } else if (j == w->at.gamma && form->free_gamma && form->scaled) {
        const double mean = w->log_mean_power.d[JET_GAMMA];
        RV_SIMD
        for (ptrdiff_t t = 0; t < p->n; t++)
            out[t] = p->size[p->lags + t] * (mean - 2 * w->data.log_level[t]);
    } else {
        return 0;
    }
    rv_fill(p->source, w->size0_gradient[j], p->lags);
    return 1;
}

static void differentiate(rv_garch_work *w, double *half) {
    const parts p = parts_of(w);
    const rv_garch_layout at = w->at;
    const double omega = w->theta[at.omega], last = lasting(w);
    for (int j = 0; j < at.dynamic; j++) {
        double *row = p.forcing + j * p.n;
        if (j >= at.extra) {
            correlate(p.by_extra + (j - at.extra) * p.lags, p.lags, p.size, row, p.n);
            for (ptrdiff_t t = 0; j == at.extra + BETA && t < p.n; t++)
                row[t] += omega * last * last;
        } else if (differentiate_sizes(w, &p, j)) {
            correlate(p.weights, p.lags, p.source, row, p.n);
            if (half) correlate(w->adjoint, p.n, p.source, p.sums, p.lags);
            for (int i = 0; half && i < EXTRAS; i++)
                half[j * at.count + at.extra + i] +=
                    rv_dot(p.sums, p.by_extra + i * p.lags, p.lags);
        } else {
            rv_fill(row, j == at.omega ? last - 1 : 0, p.n);
        }
    }
    w->forcing = p.forcing;
    if (!half) return;
    correlate(w->adjoint, p.n, p.size, p.sums, p.lags);
    expand(w, &p, half);
    double *by_beta = half + (at.extra + BETA) * at.count;
    const double total = rv_sum(w->adjoint, p.n);
    by_beta[at.omega] += total * last * last;
    by_beta[at.extra + BETA] += total * omega * last * last * last;
    if (!news_moves(w)) return;

    /* What each shock's size is worth to all later states, and the same before the sample. */
    memcpy(p.adjoint, w->adjoint, (size_t)p.n * sizeof(double));
    rv_fill(p.adjoint + p.n, 0, p.lags);
    w->carried = p.forcing + at.dynamic * p.n;
    correlate(p.forward, p.lags, p.adjoint + 1, w->carried, p.n);
    double reach = 0, before = 0;
    for (ptrdiff_t k = 0; k < p.lags; k++) before += p.forward[k] * (reach += p.adjoint[k]);
    garch_presample_curve(w, &w->size0, 0.5 * before, half);
}

const rv_link garch_long_memory = {
    .presample = garch_linear_presample,
    .begin = begin,
    .states = states,
    .variances = garch_linear_variances,
    .describe = garch_linear_describe,
    .room = room,
    .differentiate = differentiate,
};
