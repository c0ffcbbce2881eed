/* Updates of the parameters given the latent paths. */
#include "mcmc/draws.h"

/* The sum over t of a[t] b[t - 1]. */
static double lagged_dot(const chain *c, const double *a, const double *b) {
    const ptrdiff_t last = c->length - SPANS;
    return rv_dot(a + SPANS, b, last) + rv_dot(a + 1, b + last, SPANS - 1);
}

/* a[t] - phi a[t - 1], with the first date scaled to the same variance. */
static void innovations(const chain *c, const double *a, double phi, double *out) {
    const ptrdiff_t length = c->length;
    out[0] = sqrt(1 - phi * phi) * a[0];
    for (int j = 1; j < SPANS; j++) out[j] = a[j] - phi * a[length - SPANS + j - 1];
    RV_SIMD
    for (ptrdiff_t i = SPANS; i < length; i++) out[i] = a[i] - phi * a[i - SPANS];
}

/* The powers of 1 + phi and 1 - phi, and the coefficients of phi and its square. */
static double log_phi_density(const double *k, double phi) {
    return k[0] * rv_log(1 + phi) + k[1] * rv_log(1 - phi) + phi * (k[2] + k[3] * phi);
}

/* Of ln sigma2: the prior, the number of dates and the sum of squared innovations. */
static double log_sigma2_density(const double *k, double log_sigma2) {
    const double sigma2 = rv_exp(log_sigma2);
    return log_gamma_prior(k, sigma2) - 0.5 * (k[2] * log_sigma2 + k[3] / sigma2);
}

void sv_draw_centred(chain *c) {
    /* The squared innovations add up to whole - phi cross + phi^2 inner. */
    const double *x = c->x, first = x[0], last = x[c->length - 1];
    const double whole = rv_dot(x, x, c->length), cross = 2 * lagged_dot(c, x, x);
    const double inner = whole - first * first - last * last;
    const double *beta = c->model.prior[RV_PHI], *gamma = c->model.prior[RV_SIGMA2];
    double *params = c->params;
    const double half = 0.5 / params[RV_SIGMA2], dates = (double)c->length;
    const double for_phi[] = {beta[0] - 0.5, beta[1] - 0.5, half * cross, -half * inner};
    const double phi = slice(c, log_phi_density, for_phi, params[RV_PHI], -PHI_LIMIT, PHI_LIMIT);
    params[RV_PHI] = phi;

    const double for_sigma2[] = {gamma[0], gamma[1], dates, whole + phi * (phi * inner - cross)};
    const double at = rv_log(params[RV_SIGMA2]), width = 12 / sqrt(dates);
    const double low = at - width * uniform(c);
    params[RV_SIGMA2] = rv_exp(slice(c, log_sigma2_density, for_sigma2, at, low, low + width));
}

/* Scale sigma and x together, with x over sigma held; mu keeps the average of h where it is. This
 * moves fast just where the centred draw is slow: when the data say little about x. */
void sv_draw_noncentred(chain *c) {
    const double ratio = rv_exp(*walk_propose(c, &c->scale_walk)), *old = c->x;
    const double *normal_prior = c->model.prior[RV_MU], *gamma_prior = c->model.prior[RV_SIGMA2];
    double params[RV_SV_PARAMS], *x = c->spare, total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t i = 0; i < c->length; i++) {
        x[i] = ratio * old[i];
        total += old[i];
    }
    memcpy(params, c->params, sizeof params);
    params[RV_SIGMA2] *= ratio * ratio;
    params[RV_MU] += (1 - ratio) * total / (double)c->length;
    const double loglik = sv_loglik(c, params, x);
    const double gain = loglik - current_loglik(c) + log_normal_prior(normal_prior, params[RV_MU]) -
                        log_normal_prior(normal_prior, c->params[RV_MU]) +
                        log_gamma_prior(gamma_prior, params[RV_SIGMA2]) -
                        log_gamma_prior(gamma_prior, c->params[RV_SIGMA2]);
    if (!walk_accepts(c, &c->scale_walk, gain)) return;
    memcpy(c->params, params, sizeof params);
    c->spare = c->x;
    c->x = x;
    c->loglik = loglik;
}

/* mu and gap given h: a regression with AR(1) errors. */
void sv_draw_means(chain *c) {
    const int size = 1 + c->model.regimes, params[] = {RV_MU, RV_GAP};
    const double phi = c->params[RV_PHI], sigma2 = c->params[RV_SIGMA2];
    const double *columns[] = {c->scratch[0], c->s};
    double matrix[4], right[2], changes[2] = {0}, *const *white = c->scratch + 1;
    rv_fill(c->scratch[0], 1, c->length);
    innovations(c, c->x, phi, white[2]);
    for (int k = 0; k < size; k++) {
        innovations(c, columns[k], phi, white[k]);
        right[k] = rv_dot(white[k], white[2], c->length) / sigma2;
        for (int l = 0; l <= k; l++)
            matrix[k * size + l] = rv_dot(white[k], white[l], c->length) / sigma2;
        add_normal_prior(c, params[k], matrix + k * size + k, right + k);
    }
    factorise(size, matrix, right);
    draw_from_factor(c, size, matrix, right, changes);
    const double gap = c->params[RV_GAP] + changes[1];
    if (c->model.regimes && !(gap > 0 && gap < GAP_MOST)) return;
    for (int k = 0; k < size; k++) {
        c->params[params[k]] += changes[k];
        rv_add_scaled(c->x, -changes[k], columns[k], c->length);
    }
}

/* The powers of p and 1 - p, and the other chance, which enters by the stationary start. */
static double log_chance_density(const double *k, double p) {
    return k[0] * rv_log(p) + k[1] * rv_log(1 - p) - rv_log(p + k[2]);
}

void sv_draw_chances(chain *c) {
    const double *s = c->s, first = s[0], last = s[c->length - 1];
    const double high = rv_sum(s, c->length), stays = lagged_dot(c, s, s);
    const double rises = high - first - stays, falls = high - last - stays;
    const double leaves[] = {rises + first, falls + 1 - first};
    const double remains[] = {(double)c->length - 1 - rises - falls - stays, stays};
    for (int k = 0; k < 2; k++) {
        const double *prior = c->model.prior[RV_P01 + k];
        const double constants[] = {prior[0] - 1 + leaves[k], prior[1] - 1 + remains[k],
                                    c->params[RV_P10 - k]};
        double *p = c->params + RV_P01 + k;
        *p = slice(c, log_chance_density, constants, *p, CHANCE_LEAST, 1 - CHANCE_LEAST);
    }
}
