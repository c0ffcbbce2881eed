/* The Hessian's terms.
 *
 * Second derivatives of the state need no recursion of their own. With the adjoint
 * A[t] = d loglik / d state[t], the Hessian is that of  sum_t (term[t] + A[t] state[t])  with the
 * earlier states as inputs. At time t this sum depends on the parameters through the state, the
 * residual and ln L, so it reduces to weighted dot products of their derivative rows.
 *
 * Everything here adds to a matrix `half` whose sum with its transpose is the Hessian. */
#include "garch/slopes.h"

/* row += the gradient of a sum whose derivatives by the state, the residual and ln L are given.
 * Any of the three may be NULL. */
static void add_gradient(rv_garch_work *w, ptrdiff_t first, int n, const double *by_state,
                         const double *by_residual, const double *by_power, double *row) {
    if (by_state) add_dots(by_state, w->slopes, w->slope_stride, w->at.dynamic, n, row);
    for (int j = 0; by_residual && j < w->data.form.means; j++)
        row[j] -= rv_dot(by_residual, design_row(w, j, first), n);
    if (by_power && w->data.form.free_gamma)
        row[w->at.gamma] += rv_dot(by_power, w->block.log_slope, n);
}

/* Each coefficient of the state equation, against whatever moves the row that it multiplies. */
static void add_coefficients(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const rv_garch_form *form = &w->data.form;
    const rv_garch_layout at = w->at;
    const elasticity base = elasticity_of(form);
    const double *adjoint = w->adjoint + first;
    block_rows *b = &w->block;
    for (int j = at.alpha; j < at.beta && news_moves(form); j++) {
        const int lag = 1 + (j < at.asym ? j - at.alpha : j - at.asym);
        const double *k =
            multiply(b->weight, 1, adjoint + lag, j < at.asym ? b->size_slope : b->side_slope, n);
        add_gradient(w, first, n,
                     form->exponential ? multiply(b->by_state, -base.by_state, k, b->base, n)
                                       : NULL,
                     form->means ? multiply(b->by_residual, 1, k, b->base_slope, n) : NULL,
                     form->scaled ? multiply(b->by_power, -base.by_power, k, b->base, n) : NULL,
                     half + j * at.count);
    }
    for (int i = 0; i < form->q; i++)
        add_gradient(w, first, n, adjoint + i + 1, NULL, NULL, half + (at.beta + i) * at.count);
    if (form->level == RV_ADDITIVE)
        add_gradient(w, first, n, NULL, NULL,
                     multiply(b->by_power, 1, adjoint, w->power + first, n),
                     half + at.level * at.count);
}

static void add_dist(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const rv_garch_form *form = &w->data.form;
    block_rows *b = &w->block;
    for (int i = 0; i < form->dist; i++) {
        const double *with_variance = b->density.second[PAIR(BY_TAIL + i, BY_VARIANCE)];
        const double *with_residual = b->density.second[PAIR(BY_TAIL + i, BY_RESIDUAL)];
        double *row = half + (w->at.dynamic + i) * w->at.count;
        add_gradient(w, first, n, multiply(b->by_state, 1, with_variance, b->inverse_state, n),
                     form->means ? multiply(b->by_residual, 1, with_residual, b->inverse_sd, n)
                                 : NULL,
                     form->level == RV_MULTIPLICATIVE ? with_variance : NULL, row);
        for (int j = 0; j <= i; j++)
            row[w->at.dynamic + j] +=
                (i == j ? 0.5 : 1) * rv_sum(b->density.second[PAIR(BY_TAIL + i, BY_TAIL + j)], n);
    }
}

static void fill_base_adjoint(rv_garch_work *w, ptrdiff_t first, int n) {
    block_rows *b = &w->block;
    rv_fill(b->base_adjoint, 0, n);
    for (int i = 0; i < w->data.form.p; i++) {
        const lag_weights lag = lag_of(w, i);
        const double *later = w->adjoint + first + i + 1;
        RV_SIMD
        for (int t = 0; t < n; t++)
            b->base_adjoint[t] +=
                later[t] * (lag.alpha * b->size_slope[t] + lag.asym * b->side_slope[t]);
    }
}

static void add_state(rv_garch_work *w, int n, double *half) {
    const double bend = w->data.form.exponential ? 0 : 1; /* ln(state) is not linear */
    const double stretch = elasticity_of(&w->data.form).by_state;
    block_rows *b = &w->block;
    const double *first = b->density.first[BY_VARIANCE];
    const double *second = b->density.second[PAIR(BY_VARIANCE, BY_VARIANCE)];
    RV_SIMD
    for (int t = 0; t < n; t++)
        b->weight[t] = (second[t] - bend * first[t]) * b->inverse_state[t] * b->inverse_state[t] +
                       stretch * stretch * b->base_adjoint[t] * b->base[t];
    for (int i = 0; i < w->at.dynamic; i++) {
        double *row = half + i * w->at.count;
        const double diagonal = row[i];
        add_dots(multiply(b->product, 1, b->weight, slope_row(w, i), n), w->slopes, w->slope_stride,
                 i + 1, n, row);
        row[i] = 0.5 * (row[i] + diagonal);
    }
}

static void add_means(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const elasticity base = elasticity_of(&w->data.form);
    const double multiplies = w->data.form.level == RV_MULTIPLICATIVE;
    block_rows *b = &w->block;
    const double *cross = b->density.second[PAIR(BY_RESIDUAL, BY_VARIANCE)];
    const double *own = b->density.second[PAIR(BY_RESIDUAL, BY_RESIDUAL)];
    for (int i = 0; i < w->data.form.means; i++) {
        const double *x = design_row(w, i, first);
        RV_SIMD
        for (int t = 0; t < n; t++) {
            const double direct = cross[t] * b->inverse_sd[t],
                         news = b->base_adjoint[t] * b->base_slope[t];
            b->by_state[t] = -x[t] * (direct * b->inverse_state[t] - base.by_state * news);
            b->by_power[t] = -x[t] * (direct * multiplies - base.by_power * news);
            b->by_residual[t] = -0.5 * x[t] *
                                (own[t] * b->inverse_sd[t] * b->inverse_sd[t] +
                                 b->base_adjoint[t] * b->base_curve[t]);
        }
        add_gradient(w, first, n, b->by_state, b->by_residual, b->by_power, half + i * w->at.count);
    }
}

static void add_gamma(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const elasticity base = elasticity_of(&w->data.form);
    const double multiplies = w->data.form.level == RV_MULTIPLICATIVE;
    const double level = w->data.form.level == RV_ADDITIVE ? w->theta[w->at.level] : 0;
    const double *adjoint = w->adjoint + first, *power = w->power + first;
    block_rows *b = &w->block;
    const double *slope = b->density.first[BY_VARIANCE];
    const double *curve = b->density.second[PAIR(BY_VARIANCE, BY_VARIANCE)];
    double *row = half + w->at.gamma * w->at.count, total = 0;
    RV_SIMD_SUM(total)
    for (int t = 0; t < n; t++) {
        const double news = base.by_power * b->base_adjoint[t] * b->base[t];
        const double added = level * adjoint[t] * power[t], own = multiplies * curve[t];
        b->by_state[t] = b->log_slope[t] * (own * b->inverse_state[t] + base.by_state * news);
        b->by_power[t] = 0.5 * b->log_slope[t] * (own + base.by_power * news + added);
        total += multiplies * slope[t] - news + added;
    }
    add_gradient(w, first, n, multiplies != 0 ? b->by_state : NULL, NULL, b->by_power, row);
    row[w->at.gamma] -= 0.5 * total * w->log_mean_power.dd[JET_GAMMA][JET_GAMMA];
}

void garch_block_curvature(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    if (news_moves(&w->data.form)) fill_base_adjoint(w, first, n);
    add_state(w, n, half);
    add_means(w, first, n, half);
    if (w->data.form.free_gamma) add_gamma(w, first, n, half);
    add_coefficients(w, first, n, half);
    add_dist(w, first, n, half);
}

void garch_presample_curvature(rv_garch_work *w, double *half) {
    const rv_garch_form *form = &w->data.form;
    const rv_garch_layout at = w->at;
    const double side = presample_side(form);
    double reach = 0, size_adjoint = 0, state_adjoint = 0;
    for (int i = 0; i < w->order; i++) {
        const lag_weights lag = lag_of(w, i);
        reach += w->adjoint[i]; /* lag i + 1 looks before the sample from states 0 to i */
        size_adjoint += reach * (lag.alpha + side * lag.asym);
        state_adjoint += reach * lag.beta;
        if (i < form->p)
            rv_add_scaled(half + (at.alpha + i) * at.count, reach, w->size0_slope, at.dynamic);
        if (i < form->p && form->asymmetric)
            rv_add_scaled(half + (at.asym + i) * at.count, side * reach, w->size0_slope,
                          at.dynamic);
        if (i < form->q)
            rv_add_scaled(half + (at.beta + i) * at.count, reach, w->state0_slope, at.dynamic);
    }
    garch_presample_curve(w, &w->size0, 0.5 * size_adjoint, half);
    garch_presample_curve(w, &w->state0, 0.5 * state_adjoint, half);
}
