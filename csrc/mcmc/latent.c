/* The update of the whole path of x, with or without the parameters. */
#include "mcmc/draws.h"

enum { WALK_STEPS = 4 };

/* As a density of ln sigma2 and the logit of (1 + phi) / 2. */
static double log_prior(const chain *c, double phi, double sigma2) {
    if (!(fabs(phi) < PHI_LIMIT)) return -INFINITY;
    return log_beta_prior(c->model.prior[RV_PHI], 0.5 + 0.5 * phi) +
           log_gamma_prior(c->model.prior[RV_SIGMA2], sigma2);
}

/* Move phi and sigma2 on their distribution given the components alone. */
static void walk_dynamics(chain *c, const regression *r, integral *dist, double *params) {
    double prior = log_prior(c, params[RV_PHI], params[RV_SIGMA2]);
    for (int k = 0; k < WALK_STEPS; k++) {
        const double *step = walk_propose(c, &c->dynamics_walk);
        const double phi = 2 * move_logit(0.5 + 0.5 * params[RV_PHI], step[0]) - 1;
        const double sigma2 = params[RV_SIGMA2] * rv_exp(step[1]);
        const double its_prior = log_prior(c, phi, sigma2);
        const integral its_dist = its_prior > -INFINITY ? sv_integrate(c, r, phi, sigma2) : *dist;
        if (walk_accepts(c, &c->dynamics_walk,
                         its_dist.loglik - dist->loglik + its_prior - prior)) {
            params[RV_PHI] = phi;
            params[RV_SIGMA2] = sigma2;
            prior = its_prior;
            *dist = its_dist;
        }
    }
}

/* Drawing the components, then parameters, then x, is reversible for the posterior under the
 * mixture. As a proposal for the exact posterior it therefore needs only the ratio of the two
 * likelihoods. Returns whether that test was passed, whether or not the chain heeds it. */
int sv_draw_latent(chain *c, int integrated) {
    double params[RV_SV_PARAMS], *x = c->spare;
    memcpy(params, c->params, sizeof params);
    const double weight = current_loglik(c) - sv_draw_components(c);
    const regression r = sv_regress(c, integrated);
    integral dist = {0};
    if (r.columns > 1) dist = sv_integrate(c, &r, params[RV_PHI], params[RV_SIGMA2]);
    if (integrated) walk_dynamics(c, &r, &dist, params);
    sv_draw_path(c, &r, &dist, params, x);

    const double loglik = sv_loglik(c, params, x);
    const int passed = accepts(c, loglik - sv_mixture_loglik(c, params, x) - weight);
    const int ordered = !c->model.regimes || (params[RV_GAP] > 0 && params[RV_GAP] < GAP_MOST);
    if (ordered && (passed || (!c->exact && isfinite(loglik)))) {
        memcpy(c->params, params, sizeof params);
        c->spare = c->x;
        c->x = x;
        c->loglik = loglik;
    }
    return passed;
}
