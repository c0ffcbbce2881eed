/* The Hessian's terms.
 *
 * Second derivatives of the state need no recursion of their own. With the adjoint
 * A[t] = d loglik / d state[t], the Hessian is that of  sum_t (term[t] + A[t] state[t])  with the
 * earlier states as inputs. At time t this sum depends on the parameters through the state, the
 * residual and ln L, so it reduces to weighted dot products of their derivative rows.
 *
 * Everything here adds to a matrix `half` whose sum with its transpose is the Hessian. */
#include "garch/derivatives.h"

/* As `add_gradient`, for a sum whose derivatives by the shock are `k`. */
static void add_shock_gradient(rv_garch_work *w, ptrdiff_t first, int n, const double *k,
                               double *row) {
    const elasticity shock = elasticity_of(w);
    block_rows *b = &w->block;
    add_gradient(
        w, first, n, shock.by_state ? multiply(b->by_state, -shock.by_state, k, b->shock, n) : NULL,
        w->terms ? multiply(b->by_residual, 1, k, b->shock_scale, n) : NULL,
        shock.by_power ? multiply(b->by_power, -shock.by_power, k, b->shock, n) : NULL, row);
}

/* A derivative of each shock's news, weighted by the adjoints of the states that they enter. */
static double *weigh_news(rv_garch_work *w, ptrdiff_t first, int n, int by, double *out) {
    const double *size = w->block.news[by][SIZE], *side = w->block.news[by][SIDE];
    if (w->carried) return multiply(out, 1, w->carried + first, size, n);
    rv_fill(out, 0, n);
    for (int i = 0; i < w->data.form.p; i++) {
        const lag_weights lag = lag_of(w, i);
        const double *later = w->adjoint + first + i + 1;
        RV_SIMD
        for (int t = 0; t < n; t++) out[t] += later[t] * (lag.alpha * size[t] + lag.asym * side[t]);
    }
    return out;
}

/* Each coefficient of the state equation, against whatever moves the row that it multiplies. */
static void add_coefficients(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const rv_garch_form *form = &w->data.form;
    const rv_garch_layout at = w->at;
    const double *adjoint = w->adjoint + first;
    block_rows *b = &w->block;
    for (int j = at.alpha; j < at.beta && news_moves(w); j++) {
        const int kind = j < at.asym ? SIZE : SIDE;
        const double *later = adjoint + 1 + j - (kind == SIZE ? at.alpha : at.asym);
        double *row = half + j * at.count;
        add_shock_gradient(w, first, n, multiply(b->weight, 1, later, b->news[BY_SHOCK][kind], n),
                           row);
        for (int i = 0; i < form->equation->news_extras; i++)
            row[at.extra + i] += rv_dot(later, b->news[BY_EXTRA + i][kind], n);
    }
    for (int i = 0; i < form->q; i++)
        add_gradient(w, first, n, adjoint + i + 1, NULL, NULL, half + (at.beta + i) * at.count);
    if (form->level == RV_ADDITIVE)
        add_gradient(w, first, n, NULL, NULL,
                     multiply(b->by_power, 1, adjoint, w->power + first, n),
                     half + at.level * at.count);
}

static void add_shapes(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const rv_garch_form *form = &w->data.form;
    block_rows *b = &w->block;
    for (int i = 0; i < form->family->shapes; i++) {
        block_row *with = b->density.second + PAIR(BY_SHAPE + i, 0);
        double *row = half + (w->at.shape + i) * w->at.count;
        add_gradient(w, first, n, multiply(b->by_state, 1, with[BY_VARIANCE], b->inverse_state, n),
                     w->terms ? multiply(b->by_residual, 1, with[BY_RESIDUAL], b->inverse_sd, n)
                              : NULL,
                     form->level == RV_MULTIPLICATIVE ? with[BY_VARIANCE] : NULL, row);
        for (int j = 0; j <= i; j++)
            row[w->at.shape + j] += (i == j ? 0.5 : 1) * rv_sum(with[BY_SHAPE + j], n);
    }
}

static void add_extras(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    double *weight = w->block.weight;
    for (int i = 0; i < w->data.form.equation->news_extras; i++) {
        double *row = half + (w->at.extra + i) * w->at.count;
        add_shock_gradient(w, first, n, weigh_news(w, first, n, BY_SHOCK_AND_EXTRA + i, weight),
                           row);
        for (int j = 0; j <= i; j++)
            row[w->at.extra + j] +=
                (i == j ? 0.5 : 1) *
                rv_sum(weigh_news(w, first, n, BY_EXTRAS + PAIR(i, j), weight), n);
    }
}

/* With a term in the mean, the residual has second derivatives too. All but those by `in_mean`
 * itself have the form of the density's by ln(variance), and join them. */
static void add_premium(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const rv_garch_form *form = &w->data.form;
    const double *premium = w->premium + first, exponent = form->in_mean;
    block_rows *b = &w->block;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double worth = b->density.first[BY_RESIDUAL][t] * b->inverse_sd[t] +
                             b->shock_adjoint[t] * b->shock_scale[t];
        b->density.first[BY_VARIANCE][t] += worth * b->pull[t];
        b->density.second[0][t] += worth * b->pull[t] * exponent;
        b->by_power[t] = -worth * exponent * premium[t];
    }
    double *row = half + form->means * w->at.count;
    add_gradient(w, first, n, multiply(b->by_state, 1, b->by_power, b->inverse_state, n), NULL,
                 form->level == RV_MULTIPLICATIVE ? b->by_power : NULL, row);
    if (link_of(w)->direct)
        row[w->at.extra + link_of(w)->direct - 1] += rv_dot(b->by_power, b->direct, n);
}

static void add_state(rv_garch_work *w, int n, double *half) {
    const double bend = w->bend, stretch = elasticity_of(w).by_state;
    block_rows *b = &w->block;
    const double *first = b->density.first[BY_VARIANCE];
    const double *second = b->density.second[PAIR(BY_VARIANCE, BY_VARIANCE)];
    RV_SIMD
    for (int t = 0; t < n; t++)
        b->weight[t] = (second[t] - bend * first[t]) * b->inverse_state[t] * b->inverse_state[t] +
                       stretch * stretch * b->shock_stretch[t] * b->shock[t];
    for (int i = 0; i < w->at.dynamic; i++) {
        double *row = half + i * w->at.count;
        const double diagonal = row[i];
        add_dots(multiply(b->product, 1, b->weight, gradient_row(w, i), n), w->gradients, w->stride,
                 i + 1, n, row);
        row[i] = 0.5 * (row[i] + diagonal);
    }
}

static void add_means(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const elasticity shock = elasticity_of(w);
    const double multiplies = w->data.form.level == RV_MULTIPLICATIVE;
    block_rows *b = &w->block;
    const double *cross = b->density.second[PAIR(BY_RESIDUAL, BY_VARIANCE)];
    const double *own = b->density.second[PAIR(BY_RESIDUAL, BY_RESIDUAL)];
    for (int i = 0; i < w->terms; i++) {
        const double *x = move_row(w, i, first);
        RV_SIMD
        for (int t = 0; t < n; t++) {
            const double direct = cross[t] * b->inverse_sd[t],
                         news = b->shock_stretch[t] * b->shock_scale[t];
            b->by_state[t] = -x[t] * (direct * b->inverse_state[t] - shock.by_state * news);
            b->by_power[t] = -x[t] * (direct * multiplies - shock.by_power * news);
            b->by_residual[t] = -0.5 * x[t] *
                                (own[t] * b->inverse_sd[t] * b->inverse_sd[t] +
                                 b->shock_curve[t] * b->shock_scale[t] * b->shock_scale[t]);
        }
        add_gradient(w, first, n, b->by_state, b->by_residual, b->by_power, half + i * w->at.count);
    }
}

static void add_gamma(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    const elasticity shock = elasticity_of(w);
    const double multiplies = w->data.form.level == RV_MULTIPLICATIVE;
    const double level = w->data.form.level == RV_ADDITIVE ? w->theta[w->at.level] : 0;
    const double *adjoint = w->adjoint + first, *power = w->power + first;
    block_rows *b = &w->block;
    const double *slope = b->density.first[BY_VARIANCE];
    const double *curve = b->density.second[PAIR(BY_VARIANCE, BY_VARIANCE)];
    double *row = half + w->at.gamma * w->at.count, total = 0;
    RV_SIMD_SUM(total)
    for (int t = 0; t < n; t++) {
        const double news = shock.by_power * b->shock_stretch[t] * b->shock[t];
        const double added = level * adjoint[t] * power[t], own = multiplies * curve[t];
        b->by_state[t] = b->by_gamma[t] * (own * b->inverse_state[t] + shock.by_state * news);
        b->by_power[t] = 0.5 * b->by_gamma[t] * (own + shock.by_power * news + added);
        total += multiplies * slope[t] - shock.by_power * b->shock_adjoint[t] * b->shock[t] + added;
    }
    add_gradient(w, first, n, multiplies != 0 ? b->by_state : NULL, NULL, b->by_power, row);
    row[w->at.gamma] -= 0.5 * total * w->log_mean_power.dd[JET_GAMMA][JET_GAMMA];
}

void garch_block_curvature(rv_garch_work *w, ptrdiff_t first, int n, double *half) {
    block_rows *b = &w->block;
    if (news_moves(w)) weigh_news(w, first, n, BY_SHOCK_TWICE, b->shock_curve);
    if (w->shock != w->residual || w->data.form.in_mean != 0) {
        weigh_news(w, first, n, BY_SHOCK, b->shock_adjoint);
        multiply(b->shock_stretch, 1, b->shock_curve, b->shock, n);
        rv_add_scaled(b->shock_stretch, 1, b->shock_adjoint, n);
    }
    if (w->data.form.in_mean != 0) add_premium(w, first, n, half);
    add_state(w, n, half);
    add_means(w, first, n, half);
    if (w->data.form.free_gamma) add_gamma(w, first, n, half);
    add_coefficients(w, first, n, half);
    add_shapes(w, first, n, half);
    add_extras(w, first, n, half);
    if (link_of(w)->add_curvature) link_of(w)->add_curvature(w, first, n, half);
}

void garch_presample_curvature(rv_garch_work *w, double *half) {
    const rv_garch_form *form = &w->data.form;
    const rv_garch_layout at = w->at;
    const double side = link_of(w)->presample_side;
    double reach = 0, size_adjoint = 0, state_adjoint = 0;
    for (int i = 0; i < w->order; i++) {
        const lag_weights lag = lag_of(w, i);
        reach += w->adjoint[i]; /* lag i + 1 looks before the sample from states 0 to i */
        size_adjoint += reach * (lag.alpha + side * lag.asym);
        state_adjoint += reach * lag.beta;
        if (i < form->p)
            rv_add_scaled(half + (at.alpha + i) * at.count, reach, w->size0_gradient, at.dynamic);
        if (i < form->p && form->asymmetric)
            rv_add_scaled(half + (at.asym + i) * at.count, side * reach, w->size0_gradient,
                          at.dynamic);
        if (i < form->q)
            rv_add_scaled(half + (at.beta + i) * at.count, reach, w->state0_gradient, at.dynamic);
    }
    garch_presample_curve(w, &w->size0, 0.5 * size_adjoint, half);
    garch_presample_curve(w, &w->state0, 0.5 * state_adjoint, half);
}
