/* Markov chains for stochastic volatility, with or without two regimes.
 *
 * Residual t is normal with log variance h = mu + gap s[t] + gamma level[t] + x[t], where x is a
 * stationary AR(1) with parameters phi and sigma2, and s a stationary two-state chain. */
#ifndef RV_MCMC_H
#define RV_MCMC_H

#include "paths/paths.h"

/* The order of the parameters. The drift's loadings follow them. */
enum { RV_MU, RV_PHI, RV_SIGMA2, RV_GAP, RV_P01, RV_P10, RV_GAMMA, RV_SV_PARAMS };

/* The updates that a sweep may make, in the order in which it makes them. */
enum {
    RV_DRAW_DRIFT = 1,
    RV_DRAW_REGIMES_GIVEN_X = 2,
    RV_DRAW_INTEGRATED = 4, /* the parameters with x integrated out, and then x */
    RV_DRAW_LATENT = 8,     /* x at the current parameters */
    RV_DRAW_REGIMES_GIVEN_H = 16,
    RV_DRAW_MEANS = 32,
    RV_DRAW_CENTRED = 64,
    RV_DRAW_NONCENTRED = 128,
};

typedef struct {
    ptrdiff_t size;
    int regimes, levels, terms; /* whether s and gamma are drawn; the number of loadings */
    /* Mean and sd for mu, gap (cut at zero) and gamma; the shapes of a beta distribution for (1 +
     * phi) / 2, p01 and p10; shape and rate of a gamma distribution for sigma2. */
    double prior[RV_SV_PARAMS][2];
    double drift_sd;
} rv_sv_model;

/* Each series is in the order of time. */
typedef struct {
    const double *change;   /* the residual when every loading is zero */
    const double *rounding; /* added to the squared residual */
    const double *level;
    const double *basis; /* a row for each loading */
} rv_sv_data;

typedef struct {
    int updates;
    int adapt; /* tune the random walks, which is valid only during burn-in */
    int exact; /* correct the normal mixture's error by a Metropolis-Hastings step */
    ptrdiff_t draws, thin;
    double *params;            /* a row for each draw */
    double *variance, *regime; /* exp h and s at each draw are added to these, or both NULL */
} rv_sv_run;

typedef struct rv_sv_chain rv_sv_chain;

enum { RV_SV_LANES = 8, RV_SV_DATES_IN_A_BLOCK = 8 };

/* A sample whose likelihood is wanted, with x and s integrated out. */
typedef struct {
    ptrdiff_t size;
    int regimes, levels, terms;
    int heavy, leverage; /* whether residuals are Student's t; whether they move x */
    rv_sv_data data;
} rv_sv_marginal;

/* Parameters, and the nodes on which to integrate x. */
typedef struct {
    double mu, phi, sigma2, gap, p01, p10, gamma, rho;
    double tail, constant; /* 1 / nu, and the log density of a standardised residual at zero */
    double spacing, below, above; /* the counts of nodes on each side of 0; equal if phi < 0 */
} rv_sv_point;

/* A simulated path's state and parameters. Log variances refer to the rate `anchor`. */
enum {
    RV_SV_ROW_FIRST, /* the log variance of the first step */
    RV_SV_ROW_LEVEL, /* mu + x */
    RV_SV_ROW_REGIME,
    RV_SV_ROW_MU,
    RV_SV_ROW_PHI,
    RV_SV_ROW_SIGMA,
    RV_SV_ROW_GAP,
    RV_SV_ROW_P01,
    RV_SV_ROW_P10,
    RV_SV_ROW_GAMMA,
    RV_SV_ROW_RHO,
    RV_SV_ROW_DRIFT, /* four rows: what the path adds to const, slope, quad and inv later */
    RV_SV_ROWS = RV_SV_ROW_DRIFT + 4,
};

typedef struct {
    int regimes, levels, leverage;
    double shift, anchor;
    double tail; /* 1 / nu of the innovations, or 0 */
} rv_sv_process;

typedef struct {
    ptrdiff_t (*workspace)(const rv_sv_model *model); /* in doubles, which must be zero */
    /* The chain lives in `memory`, and draws from streams that no other `number` uses. */
    rv_sv_chain *(*create)(const rv_sv_model *model, const uint64_t key[3], uint64_t number,
                           double *memory);
    void (*observe)(rv_sv_chain *chain, const rv_sv_data *data);
    void (*put)(rv_sv_chain *chain, const double *params, const double *x, const double *s);
    void (*get)(const rv_sv_chain *chain, double *params, double *x, double *s);
    /* Returns how many of the proposed paths of x were accepted. */
    ptrdiff_t (*run)(rv_sv_chain *chain, const rv_sv_run *run);
    /* At the chain's state, for tests, each less a constant: the exact log-likelihood given h; that
     * of the mixture; that with s integrated out; and, after drawing components with `precision`
     * and `target`, that of the linear Gaussian model with x and the means integrated out. */
    void (*densities)(rv_sv_chain *chain, double out[4], double *precision, double *target);
    ptrdiff_t (*marginal_workspace)(ptrdiff_t nodes); /* in doubles */
    /* The log-likelihood at each of RV_SV_LANES points. `loadings` has a row for each term.
     * `by_block`, unless it is NULL, receives a row for each block of dates. */
    void (*marginal)(const rv_sv_marginal *model, const rv_sv_point *points, const double *loadings,
                     double *loglik, double *by_block, double *memory);
    rv_stepper (*stepper)(const rv_sv_process *process);
} rv_mcmc_api;

RV_DISPATCH(rv_mcmc_api, rv_mcmc)

#endif
