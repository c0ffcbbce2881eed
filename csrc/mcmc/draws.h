/* Draws of a few numbers at a time, and the log densities of the priors. */
#ifndef RV_MCMC_DRAWS_H
#define RV_MCMC_DRAWS_H

#include "mcmc/chain.h"

static inline double uniform(chain *c) {
    if (!c->uniforms_left) sv_fill_uniforms(c, c->uniforms, c->uniforms_left = RV_LANES);
    return c->uniforms[--c->uniforms_left];
}

static inline double normal(chain *c) {
    if (!c->normals_left) sv_fill_normals(c, c->normals, c->normals_left = 2 * RV_LANES);
    return c->normals[--c->normals_left];
}

/* The Metropolis-Hastings chance of acceptance; a NaN ratio has next to none. */
static inline double chance_of(double log_ratio) { return log_ratio >= 0 ? 1 : rv_exp(log_ratio); }

static inline int accepts(chain *c, double log_ratio) { return uniform(c) < chance_of(log_ratio); }

static inline walk walk_of(int size, double scale) {
    walk w = {.size = size};
    for (int i = 0; i < size; i++) w.factor[i][i] = scale;
    return w;
}

/* Steps of nearly one length waste fewer evaluations than normal ones. A few are far longer or
 * shorter, for the parts of a posterior that burn-in did not see. */
static inline const double *walk_propose(chain *c, walk *w) {
    double square = 1e-300;
    for (int i = 0; i < w->size; i++) {
        w->direction[i] = normal(c);
        square += w->direction[i] * w->direction[i];
    }
    const double u = uniform(c), unit = 1 / sqrt(square);
    const double length = u < 0.05 ? 0.3 : u > 0.9 ? 3 : 0.7 + 0.6 * u;
    for (int i = 0; i < w->size; i++) w->direction[i] *= unit;
    for (int i = 0; i < w->size; i++) {
        w->step[i] = 0;
        for (int j = 0; j < w->size; j++) w->step[i] += length * w->factor[i][j] * w->direction[j];
    }
    return w->step;
}

/* Decide on the last proposal. During burn-in, stretch or shrink the walk along it towards a set
 * rate of acceptance (Vihola's robust adaptive Metropolis), which learns the shape of the
 * conditional distribution that the walk moves in, and not that of the wider posterior. */
static inline int walk_accepts(chain *c, walk *w, double log_ratio) {
    const double chance = chance_of(log_ratio);
    if (c->adapt) {
        const double rate = rv_min(w->size * rv_exp(-0.6 * rv_log(++w->tuned)), 1);
        const double stretch = sqrt(1 + rate * (chance - 0.27)) - 1;
        for (int i = 0; i < w->size; i++) {
            double along = 0;
            for (int j = 0; j < w->size; j++) along += w->factor[i][j] * w->direction[j];
            for (int j = 0; j < w->size; j++) w->factor[i][j] += stretch * along * w->direction[j];
        }
    }
    return uniform(c) < chance;
}

/* Neal's slice sampler, shrinking the interval from `low` to `high` around `at`. */
RV_INLINE double slice(chain *c, double (*log_density)(const double *, double),
                       const double *constants, double at, double low, double high) {
    const double height = log_density(constants, at) + rv_log(uniform(c));
    for (int tries = 0; tries < 100; tries++) {
        const double point = low + (high - low) * uniform(c);
        if (log_density(constants, point) > height) return point;
        if (point < at)
            low = point;
        else
            high = point;
    }
    return at;
}

/* Turn a precision matrix into its lower Cholesky factor, and the precision times the mean into
 * the whitened mean. Returns the log of the integral of the distribution's kernel, less a
 * constant. */
static inline double factorise(int size, double *matrix, double *vector) {
    double total = 0;
    for (int i = 0; i < size; i++) {
        double *row = matrix + i * size;
        for (int j = 0; j <= i; j++) {
            for (int k = 0; k < j; k++) row[j] -= row[k] * matrix[j * size + k];
            row[j] = j < i ? row[j] / matrix[j * size + j] : sqrt(rv_max(row[j], 1e-100));
        }
        for (int k = 0; k < i; k++) vector[i] -= row[k] * vector[k];
        vector[i] /= row[i];
        total += 0.5 * vector[i] * vector[i] - rv_log(row[i]);
    }
    return total;
}

static inline void draw_from_factor(chain *c, int size, const double *factor,
                                    const double *whitened, double *out) {
    for (int i = size - 1; i >= 0; i--) {
        out[i] = whitened[i] + normal(c);
        for (int k = i + 1; k < size; k++) out[i] -= factor[k * size + i] * out[k];
        out[i] /= factor[i * size + i];
    }
}

/* Add a normal prior to the equations for a change in parameter `param`. */
static inline void add_normal_prior(const chain *c, int param, double *diagonal, double *right) {
    const double *prior = c->model.prior[param], precision = 1 / (prior[1] * prior[1]);
    *diagonal += precision;
    *right += precision * (prior[0] - c->params[param]);
}

static inline double log_normal_prior(const double prior[2], double value) {
    const double z = (value - prior[0]) / prior[1];
    return -0.5 * z * z;
}

/* As a density of the logit of p. */
static inline double log_beta_prior(const double prior[2], double p) {
    return prior[0] * rv_log(p) + prior[1] * rv_log(1 - p);
}

/* As a density of ln sigma2. */
static inline double log_gamma_prior(const double prior[2], double sigma2) {
    if (!(sigma2 > SIGMA2_LEAST && sigma2 < SIGMA2_MOST)) return -INFINITY;
    return prior[0] * rv_log(sigma2) - prior[1] * sigma2;
}

/* p with `step` added to its logit. */
static inline double move_logit(double p, double step) { return p / (p + (1 - p) * rv_exp(-step)); }

#endif
