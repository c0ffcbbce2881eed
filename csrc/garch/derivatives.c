/* The adjoint, the derivatives of the state, and the scores. */
#include "garch/derivatives.h"

static int has_feedback(const rv_garch_work *w) {
    return link_of(w)->feedback != 0 || w->data.form.in_mean != 0;
}

/* Also `memory`, which is beta unless a state reaches later ones through its own shock too. */
static void describe_news(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    block_rows *b = &w->block;
    const double *shock = b->shock = w->shock + first;
    b->shock_scale = w->shock == w->residual ? b->ones : w->shock_scale + first;
    form->equation->news_derivatives(shock, w->theta + w->at.extra, n, b->news);
    if (!has_feedback(w)) return;
    block_row *news = b->news[BY_SHOCK];
    double *by_state = multiply(b->by_state, -link_of(w)->feedback, shock, b->ones, n);
    for (int t = 0; form->in_mean != 0 && t < n; t++)
        by_state[t] += b->shock_scale[t] * b->pull[t] * b->inverse_state[t];
    for (int i = 0; i < w->order; i++) {
        const lag_weights lag = lag_of(w, i);
        double *row = w->memory + i * BLOCK;
        RV_SIMD
        for (int t = 0; t < n; t++)
            row[t] =
                lag.beta + by_state[t] * (lag.alpha * news[SIZE][t] + lag.asym * news[SIDE][t]);
    }
}

static void sweep_back(rv_garch_work *w) {
    rv_fill(w->adjoint + w->data.n, 0, w->order);
    for (ptrdiff_t first = (w->data.n - 1) / BLOCK * BLOCK; first >= 0; first -= BLOCK) {
        const double *m = w->memory;
        double *a = w->adjoint + first;
        int t = block_length(w, first);
        if (w->data.form.in_mean != 0) {
            w->block.inverse_sd = w->inverse_sd + first;
            link_of(w)->describe(w, first, t, 0);
            describe_premium(w, first, t);
        }
        if (has_feedback(w)) describe_news(w, first, t);
        if (w->order == 1) { /* two steps to each link of the dependency chain */
            for (double next = a[t]; t >= 2; t -= 2) {
                const double late = a[t - 1];
                a[t - 1] = late + m[t - 1] * next;
                a[t - 2] = next = (a[t - 2] + m[t - 2] * late) + (m[t - 2] * m[t - 1]) * next;
            }
        }
        while (t-- > 0)
            for (int i = w->order; i > 0; i--) a[t] += m[(i - 1) * BLOCK + t] * a[t + i];
    }
}

static void describe_level(rv_garch_work *w, ptrdiff_t first, int n) {
    const double *log_level = w->data.log_level + first, mean = w->log_mean_power.d[JET_GAMMA];
    RV_SIMD
    for (int t = 0; t < n; t++)
        w->block.by_gamma[t] = log_level[t] > -INFINITY ? 2 * log_level[t] - mean : 0;
}

/* Leave in the spill of each row what the pre-sample values add to the first states. */
static void seed_gradients(rv_garch_work *w) {
    garch_presample_gradient(w, &w->size0, w->size0_gradient);
    garch_presample_gradient(w, &w->state0, w->state0_gradient);
    for (int j = 0; j < w->at.dynamic; j++) {
        double sum = 0;
        for (int i = w->order - 1; i >= 0; i--) {
            const lag_weights lag = lag_of(w, i);
            sum += (lag.alpha + link_of(w)->presample_side * lag.asym) * w->size0_gradient[j] +
                   lag.beta * w->state0_gradient[j];
            gradient_row(w, j)[BLOCK + i] = sum;
        }
    }
}

/* The row that parameter j multiplies in the state equation, or NULL. */
static const double *multiplied_row(const rv_garch_work *w, int j, ptrdiff_t first) {
    const rv_garch_layout at = w->at;
    if (j < at.alpha || j >= at.gamma) return NULL;
    if (j < at.asym) return w->size + first - (j - at.alpha + 1);
    if (j < at.beta) return w->side + first - (j - at.asym + 1);
    if (j < at.level) return w->state + first - (j - at.beta + 1);
    if (j < at.delta) return w->power + first;
    return w->data.regressors + (j - at.delta) * w->data.n + first;
}

/* Pass on to later states a change of `scale` a b in what the news are derived `by`. */
static void push_news(rv_garch_work *w, double *row, int by, double scale, const double *a,
                      const double *b, int n) {
    const double *size = w->block.news[by][SIZE], *side = w->block.news[by][SIDE];
    for (int i = 0; i < w->data.form.p; i++) {
        const lag_weights lag = lag_of(w, i);
        RV_SIMD
        for (int t = 0; t < n; t++)
            row[t + i + 1] += scale * a[t] * b[t] * (lag.alpha * size[t] + lag.asym * side[t]);
    }
}

/* The derivative of ln(variance) by parameter j at a fixed state, or NULL if it has none. */
static const double *direct_row(const rv_garch_work *w, int j) {
    if (j == w->at.gamma && w->data.form.free_gamma && w->data.form.level == RV_MULTIPLICATIVE)
        return w->block.by_gamma;
    return link_of(w)->direct && j == w->at.extra + link_of(w)->direct - 1 ? w->block.direct : NULL;
}

static void force_gradients(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const block_rows *b = &w->block;
    for (int j = 0; j < w->at.dynamic; j++) {
        const double *source = multiplied_row(w, j, first);
        double *row = gradient_row(w, j);
        if (source)
            memcpy(row, source, (size_t)n * sizeof(double));
        else
            rv_fill(row, j == w->at.omega, n);
        for (int i = 0; i < w->order; i++) {
            /* A derivative that only decays would end as a subnormal number, which is very slow. */
            const double spill = fabs(row[BLOCK + i]) < 1e-100 ? 0 : row[BLOCK + i];
            row[i] = (i < n ? row[i] : 0) + spill;
            row[BLOCK + i] = 0;
        }
        if (j < form->means)
            push_news(w, row, BY_SHOCK, -1, design_row(w, j, first), b->shock_scale, n);
        if (j >= w->at.extra && j - w->at.extra < form->equation->news_extras)
            push_news(w, row, BY_EXTRA + j - w->at.extra, 1, b->ones, b->ones, n);
        if (w->forcing) rv_add_scaled(row, 1, w->forcing + j * w->data.n + first, n);
        if (form->in_mean == 0) continue;
        if (j == form->means)
            push_news(w, row, BY_SHOCK, -1, w->premium + first, b->shock_scale, n);
        if (direct_row(w, j))
            push_news(w, row, BY_SHOCK, 1,
                      multiply(w->block.product, 1, b->pull, b->shock_scale, n), direct_row(w, j),
                      n);
    }
    if (!form->free_gamma) return;
    double *row = gradient_row(w, w->at.gamma);
    if (form->scaled) push_news(w, row, BY_SHOCK, -0.5, b->by_gamma, b->shock, n);
    if (form->level == RV_ADDITIVE) {
        const double level = w->theta[w->at.level], *power = w->power + first;
        RV_SIMD
        for (int t = 0; t < n; t++) row[t] += level * power[t] * b->by_gamma[t];
    }
}

/* Independent rows hide the latency of one. */
RV_INLINE void recur_rows(const double *keep, double *rows, ptrdiff_t stride, int count, int n) {
    double last[6];
    for (int j = 0; j < count; j++) last[j] = rows[j * stride];
    for (int t = 1; t <= n; t++) {
        const double share = keep[t - 1];
        for (int j = 0; j < count; j++)
            rows[j * stride + t] = last[j] = rows[j * stride + t] + share * last[j];
    }
}

/* Run the recursion along each row. */
static void recur_gradients(rv_garch_work *w, int n) {
    const double *m = w->memory;
    for (int j = 0; j < w->at.dynamic && w->order == 1; j += 6) {
        if (w->at.dynamic - j > 3)
            recur_rows(m, gradient_row(w, j), w->stride, 6, n);
        else
            recur_rows(m, gradient_row(w, j), w->stride, 3, n);
    }
    for (int t = 0; t < n && w->order > 1; t++)
        for (int j = 0; j < w->at.dynamic; j++) {
            double *row = gradient_row(w, j) + t;
            for (int i = 0; i < w->order; i++) row[i + 1] += m[i * BLOCK + t] * row[0];
        }
}

static void fill_sensitivity(const rv_garch_work *w, int j, int n, double *out) {
    multiply(out, 1, w->block.inverse_state, gradient_row(w, j), n);
    if (direct_row(w, j)) rv_add_scaled(out, 1, direct_row(w, j), n);
}

static void fill_moves(rv_garch_work *w, ptrdiff_t first, int n) {
    for (int j = 0; j < w->terms; j++) {
        double *row = w->moves + j * BLOCK;
        fill_sensitivity(w, j, n, row);
        multiply(row, -1, row, w->block.pull, n);
        if (j < w->at.omega)
            rv_add_scaled(row, 1,
                          j < w->data.form.means ? design_row(w, j, first) : w->premium + first, n);
    }
}

static void fill_scores(rv_garch_work *w, ptrdiff_t first, int n) {
    const block_rows *b = &w->block;
    const double *by_variance = b->density.first[BY_VARIANCE];
    const double *by_state = multiply(w->block.weight, 1, by_variance, b->inverse_state, n);
    for (int j = 0; j < w->at.dynamic; j++)
        multiply(w->scores + j * BLOCK, 1, by_state, gradient_row(w, j), n);
    for (int j = 0; j < w->terms; j++) {
        const double *x = move_row(w, j, first);
        double *score = w->scores + j * BLOCK;
        RV_SIMD
        for (int t = 0; t < n; t++)
            score[t] -= x[t] * b->density.first[BY_RESIDUAL][t] * b->inverse_sd[t];
    }
    for (int j = w->at.gamma; j < w->at.dynamic; j++)
        if (direct_row(w, j))
            rv_add_scaled(w->scores + j * BLOCK, 1,
                          multiply(w->block.product, 1, by_variance, direct_row(w, j), n), n);
    for (int j = w->at.shape; j < w->at.count; j++) {
        if (j >= w->at.dynamic) rv_fill(w->scores + j * BLOCK, 0, n);
        rv_add_scaled(w->scores + j * BLOCK, 1, b->density.first[BY_SHAPE + j - w->at.shape], n);
    }
}

static void mirror_lower(double *matrix, int count, double weight_of_upper) {
    for (int i = 0; i < count; i++)
        for (int j = 0; j <= i; j++)
            matrix[j * count + i] = matrix[i * count + j] +=
                weight_of_upper * matrix[j * count + i];
}

void garch_derivatives(rv_garch_work *w, double *gradient, double *hessian, double *outer,
                       double *sensitivity) {
    const int count = w->at.count;
    rv_fill(gradient, 0, count);
    for (int i = 0; i < w->order; i++) rv_fill(w->memory + i * BLOCK, lag_of(w, i).beta, BLOCK);
    if (outer) rv_fill(outer, 0, count * count);
    if (hessian) {
        rv_fill(hessian, 0, count * count);
        sweep_back(w);
    }
    seed_gradients(w);
    if (link_of(w)->differentiate) link_of(w)->differentiate(w, hessian);
    for (ptrdiff_t first = 0; first < w->data.n; first += BLOCK) {
        const int n = block_length(w, first);
        garch_densities(w, first, n, 1);
        if (w->data.form.free_gamma) describe_level(w, first, n);
        if (news_moves(w)) describe_news(w, first, n);
        force_gradients(w, first, n);
        recur_gradients(w, n);
        if (w->data.form.in_mean != 0) fill_moves(w, first, n);
        fill_scores(w, first, n);
        add_dots(w->block.ones, w->scores, BLOCK, count, n, gradient);
        for (int i = 0; outer && i < count; i++)
            add_dots(w->scores + i * BLOCK, w->scores, BLOCK, i + 1, n, outer + i * count);
        for (int j = 0; sensitivity && j < w->at.dynamic; j++)
            fill_sensitivity(w, j, n, sensitivity + j * w->data.n + first);
        if (hessian) garch_block_curvature(w, first, n, hessian);
    }
    if (outer) mirror_lower(outer, count, 0);
    if (hessian) {
        garch_presample_curvature(w, hessian);
        mirror_lower(hessian, count, 1);
    }
}
