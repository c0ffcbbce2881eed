/* What the updates of a chain share.
 *
 * Time is cut into SPANS equal spans that lie side by side: date t is at row t % rows of span
 * t / rows. Every recursion runs down the rows, a span in each vector lane, and a short serial pass
 * joins the spans. Dates past the end of the sample are part of the model, but unobserved. */
#ifndef RV_MCMC_CHAIN_H
#define RV_MCMC_CHAIN_H

#include "mcmc/mcmc.h"

enum { SPANS = 16, MAX_MEANS = 3, MAX_WALK = 4, SCRATCH_SERIES = 4 };

/* Beyond these the arithmetic fails, so the priors are cut there. */
#define PHI_LIMIT (1 - 1e-7)
#define SIGMA2_LEAST 1e-16
#define SIGMA2_MOST 1e3
#define GAP_MOST 40.0
#define CHANCE_LEAST 1e-12

/* A random walk whose step is `factor` times a vector of about unit length. */
typedef struct {
    int size;
    double tuned, factor[MAX_WALK][MAX_WALK];
    double direction[MAX_WALK], step[MAX_WALK];
} walk;

struct rv_sv_chain {
    rv_streams streams;
    double normals[2 * RV_LANES], uniforms[RV_LANES];
    int normals_left, uniforms_left;

    rv_sv_model model;
    ptrdiff_t rows, length; /* length is rows * SPANS */
    int adapt, exact;
    walk dynamics_walk, regime_walk, scale_walk;

    double *observed; /* 1 inside the sample and 0 past it */
    double *change, *rounding, *level, *basis;
    double *square, *log_square;

    double *params, *x, *s;
    double loglik; /* given h; NaN when it needs working out again */

    double *precision, *target; /* given the components, target is x plus normal noise */
    double *spare, *noise, *scratch[SCRATCH_SERIES], *normal_equations;
    double *variance_sum, *regime_sum;
};
typedef rv_sv_chain chain;

#define sv_fill_normals RV_NAME(sv_fill_normals)
#define sv_fill_uniforms RV_NAME(sv_fill_uniforms)
#define sv_square_residuals RV_NAME(sv_square_residuals)
#define sv_loglik RV_NAME(sv_loglik)
#define sv_mixture_loglik RV_NAME(sv_mixture_loglik)
#define sv_draw_components RV_NAME(sv_draw_components)
#define sv_regress RV_NAME(sv_regress)
#define sv_integrate RV_NAME(sv_integrate)
#define sv_draw_path RV_NAME(sv_draw_path)
#define sv_draw_latent RV_NAME(sv_draw_latent)
#define sv_regime_loglik RV_NAME(sv_regime_loglik)
#define sv_draw_regimes_given_x RV_NAME(sv_draw_regimes_given_x)
#define sv_draw_regimes_given_h RV_NAME(sv_draw_regimes_given_h)
#define sv_draw_chances RV_NAME(sv_draw_chances)
#define sv_draw_means RV_NAME(sv_draw_means)
#define sv_draw_centred RV_NAME(sv_draw_centred)
#define sv_draw_noncentred RV_NAME(sv_draw_noncentred)
#define sv_draw_drift RV_NAME(sv_draw_drift)
#define sv_marginal RV_NAME(sv_marginal)
#define sv_marginal_workspace RV_NAME(sv_marginal_workspace)
#define sv_stepper RV_NAME(sv_stepper)

/* The regression of `target` on those of 1, s and level whose coefficients are drawn along with x.
 * Column 0 is the target; coefficients are changes from the chain's current values. */
typedef struct {
    int columns, param[1 + MAX_MEANS];
    const double *weighted[1 + MAX_MEANS]; /* each column times the precision */
    double gram[1 + MAX_MEANS][1 + MAX_MEANS];
} regression;

/* The coefficients' normal distribution at given phi and sigma2, as for `draw_from_factor`. */
typedef struct {
    double loglik, factor[MAX_MEANS * MAX_MEANS], whitened[MAX_MEANS];
} integral;

/* `out` needs room for a whole number of 2 * RV_LANES draws. */
void sv_fill_normals(chain *c, double *out, ptrdiff_t count);
void sv_fill_uniforms(chain *c, double *out, ptrdiff_t count);
void sv_square_residuals(chain *c);

/* Log-likelihoods given h, without constants. Drawing the components gives the mixture's too. */
double sv_loglik(const chain *c, const double *params, const double *x);
double sv_mixture_loglik(const chain *c, const double *params, const double *x);
double sv_draw_components(chain *c);

regression sv_regress(chain *c, int with_means);
integral sv_integrate(const chain *c, const regression *r, double phi, double sigma2);
/* Draw the coefficients into `params`, which holds phi and sigma2, and then the path `x`. */
void sv_draw_path(chain *c, const regression *r, const integral *dist, double *params, double *x);
int sv_draw_latent(chain *c, int integrated);

double sv_regime_loglik(chain *c);
void sv_draw_regimes_given_x(chain *c);
void sv_draw_regimes_given_h(chain *c);

void sv_draw_chances(chain *c);
void sv_draw_means(chain *c);
void sv_draw_centred(chain *c);
void sv_draw_noncentred(chain *c);
void sv_draw_drift(chain *c);

ptrdiff_t sv_marginal_workspace(ptrdiff_t nodes);
void sv_marginal(const rv_sv_marginal *model, const rv_sv_point *points, const double *loadings,
                 double *loglik, double *by_block, double *memory);

rv_stepper sv_stepper(const rv_sv_process *process);

RV_INLINE ptrdiff_t place_of(const chain *c, ptrdiff_t t) {
    return t % c->rows * SPANS + t / c->rows;
}

/* Copies of the coefficients of h, which a loop can keep in registers. */
typedef struct {
    double mu, gap, gamma;
    const double *s, *level;
} mean_terms;

RV_INLINE mean_terms mean_terms_of(const chain *c, const double *params) {
    return (mean_terms){params[RV_MU], params[RV_GAP], params[RV_GAMMA], c->s, c->level};
}

RV_INLINE double mean_at(mean_terms m, ptrdiff_t i) {
    return m.mu + m.gap * m.s[i] + m.gamma * m.level[i];
}

static inline double current_loglik(chain *c) {
    if (isnan(c->loglik)) c->loglik = sv_loglik(c, c->params, c->x);
    return c->loglik;
}

#endif
