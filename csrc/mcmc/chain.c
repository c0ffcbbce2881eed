/* A chain's memory, its sweep, and the table of functions. */
#include "mcmc/draws.h"

/* Series that do not depend on the number of the drift's terms. */
enum { SERIES = 14 + SCRATCH_SERIES };

static ptrdiff_t rows_of(const rv_sv_model *model) {
    return model->size > SPANS ? (model->size + SPANS - 1) / SPANS : 2;
}

/* Room for whole batches of draws, and a cache line so that the series do not share cache sets. */
static ptrdiff_t stride_of(const rv_sv_model *model) {
    const ptrdiff_t batch = 2 * RV_LANES;
    return (rows_of(model) * SPANS + batch - 1) / batch * batch + 24;
}

static ptrdiff_t workspace(const rv_sv_model *model) {
    const ptrdiff_t terms = model->terms;
    return (ptrdiff_t)(sizeof(chain) / sizeof(double)) + 17 + (SERIES + terms) * stride_of(model) +
           RV_SV_PARAMS + terms * (terms + 2);
}

static ptrdiff_t in_span(const chain *c, int span) {
    const ptrdiff_t left = c->model.size - span * c->rows;
    return left < c->rows ? left : c->rows;
}

static void scatter(const chain *c, const double *in_time, double *out) {
    for (int j = 0; j < SPANS; j++)
        for (ptrdiff_t i = 0; i < in_span(c, j); i++) out[i * SPANS + j] = in_time[j * c->rows + i];
}

static void add_in_time(const chain *c, const double *series, double *out) {
    for (int j = 0; j < SPANS; j++)
        for (ptrdiff_t i = 0; i < in_span(c, j); i++) out[j * c->rows + i] += series[i * SPANS + j];
}

static void gather(const chain *c, const double *series, double *out) {
    rv_fill(out, 0, c->model.size);
    add_in_time(c, series, out);
}

static chain *create(const rv_sv_model *model, const uint64_t key[3], uint64_t number,
                     double *memory) {
    chain *c = (chain *)rv_align(memory);
    const ptrdiff_t stride = stride_of(model);
    double *next = rv_align((double *)(c + 1));
    double **series[SERIES - SCRATCH_SERIES] = {
        &c->observed,     &c->change,     &c->rounding, &c->level,
        &c->square,       &c->log_square, &c->x,        &c->s,
        &c->spare,        &c->precision,  &c->target,   &c->noise,
        &c->variance_sum, &c->regime_sum,
    };
    for (int k = 0; k < SERIES - SCRATCH_SERIES; k++, next += stride) *series[k] = next;
    for (int k = 0; k < SCRATCH_SERIES; k++, next += stride) c->scratch[k] = next;
    c->basis = next;
    c->params = c->basis + model->terms * stride;
    c->normal_equations = c->params + RV_SV_PARAMS + model->terms;

    c->model = *model;
    c->rows = rows_of(model);
    c->length = c->rows * SPANS;
    rv_seed(&c->streams, key, number * RV_LANES, 0);
    const double scale = 1 / sqrt((double)model->size);
    c->dynamics_walk = walk_of(2, 15 * scale);
    c->regime_walk = walk_of(4, 5 * scale);
    c->scale_walk = walk_of(1, 3 * scale);
    rv_fill(c->noise, 1, model->size);
    scatter(c, c->noise, c->observed);
    return c;
}

static void observe(chain *c, const rv_sv_data *data) {
    scatter(c, data->change, c->change);
    scatter(c, data->rounding, c->rounding);
    scatter(c, data->level, c->level);
    for (int k = 0; k < c->model.terms; k++)
        scatter(c, data->basis + k * c->model.size, c->basis + k * c->length);
    sv_square_residuals(c);
}

/* The dates past the sample are drawn from the model, so a state from the posterior stays one. */
static void put(chain *c, const double *params, const double *x, const double *s) {
    memcpy(c->params, params, (size_t)(RV_SV_PARAMS + c->model.terms) * sizeof(double));
    scatter(c, x, c->x);
    scatter(c, s, c->s);
    double last = x[c->model.size - 1], regime = s[c->model.size - 1];
    for (ptrdiff_t t = c->model.size; t < c->length; t++) {
        const double rise = regime != 0 ? 1 - params[RV_P10] : params[RV_P01];
        c->x[place_of(c, t)] = last = params[RV_PHI] * last + sqrt(params[RV_SIGMA2]) * normal(c);
        c->s[place_of(c, t)] = regime = c->model.regimes && uniform(c) < rise;
    }
    sv_square_residuals(c);
}

static void get(const chain *c, double *params, double *x, double *s) {
    memcpy(params, c->params, (size_t)(RV_SV_PARAMS + c->model.terms) * sizeof(double));
    gather(c, c->x, x);
    gather(c, c->s, s);
}

void sv_fill_normals(chain *c, double *out, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += 2 * RV_LANES)
        rv_draw_normals(&c->streams, RV_LANES, out + i, out + i + RV_LANES);
}

void sv_fill_uniforms(chain *c, double *out, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += RV_LANES) rv_draw_uniform(&c->streams, RV_LANES, out + i);
}

static int sweep(chain *c, int updates) {
    const int regimes = c->model.regimes;
    int accepted = 0;
    if (updates & RV_DRAW_DRIFT && c->model.terms) sv_draw_drift(c);
    if (updates & RV_DRAW_REGIMES_GIVEN_X && regimes) sv_draw_regimes_given_x(c);
    if (updates & RV_DRAW_INTEGRATED) accepted = sv_draw_latent(c, 1);
    if (updates & RV_DRAW_LATENT) accepted = sv_draw_latent(c, 0);
    if (updates & RV_DRAW_REGIMES_GIVEN_H && regimes) sv_draw_regimes_given_h(c);
    if (updates & RV_DRAW_MEANS) sv_draw_means(c);
    if (updates & RV_DRAW_CENTRED) sv_draw_centred(c);
    if (updates & RV_DRAW_NONCENTRED) sv_draw_noncentred(c);
    return accepted;
}

static void add_to_sums(chain *c) {
    const mean_terms mean = mean_terms_of(c, c->params);
    const double *x = c->x;
    double *variance = c->variance_sum;
    RV_SIMD
    for (ptrdiff_t i = 0; i < c->length; i++) variance[i] += rv_exp(mean_at(mean, i) + x[i]);
    if (c->model.regimes) rv_add_scaled(c->regime_sum, 1, c->s, c->length);
}

static ptrdiff_t run(chain *c, const rv_sv_run *plan) {
    const ptrdiff_t width = RV_SV_PARAMS + c->model.terms;
    ptrdiff_t accepted = 0;
    c->adapt = plan->adapt;
    c->exact = plan->exact;
    rv_fill(c->variance_sum, 0, c->length);
    rv_fill(c->regime_sum, 0, c->length);
    for (ptrdiff_t draw = 0; draw < plan->draws; draw++) {
        for (ptrdiff_t k = 0; k < plan->thin; k++) accepted += sweep(c, plan->updates);
        memcpy(plan->params + draw * width, c->params, (size_t)width * sizeof(double));
        if (plan->variance) add_to_sums(c);
    }
    if (plan->variance) {
        add_in_time(c, c->variance_sum, plan->variance);
        add_in_time(c, c->regime_sum, plan->regime);
    }
    return accepted;
}

static void densities(chain *c, double out[4], double *precision, double *target) {
    out[0] = sv_loglik(c, c->params, c->x);
    out[1] = sv_mixture_loglik(c, c->params, c->x);
    out[2] = c->model.regimes ? sv_regime_loglik(c) : 0;
    sv_draw_components(c);
    const regression r = sv_regress(c, 1);
    out[3] = sv_integrate(c, &r, c->params[RV_PHI], c->params[RV_SIGMA2]).loglik;
    gather(c, c->precision, precision);
    gather(c, c->target, target);
}

const rv_mcmc_api RV_NAME(rv_mcmc) = {workspace,   create,    observe,   put,
                                      get,         run,       densities, sv_marginal_workspace,
                                      sv_marginal, sv_stepper};
