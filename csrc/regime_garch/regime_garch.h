/* GARCH in two regimes: Hamilton's filter with its scores, and the stepper.
 *
 * With L = level^(2 gamma[k]), the variance in regime k is s[k] + level[k] L, or s[k] L if the
 * level multiplies. After a change,
 *
 *     s[k] = omega[k] + alpha[k] e^2 + beta[k] h,
 *
 * where a level that multiplies first divides e^2 and h by that change's L. In Gray's form e and h
 * are the residual and the variance given earlier data alone. Otherwise they are regime k's own. */
#ifndef RV_REGIME_GARCH_H
#define RV_REGIME_GARCH_H

#include "dist/dist.h"
#include "paths/paths.h"

/* Each of the first five is the low regime's, and is followed by the high one's. */
enum { RG_OMEGA = 0, RG_ALPHA = 2, RG_BETA = 4, RG_LEVEL = 6, RG_GAMMA = 8, RG_P01 = 10, RG_P10 };
enum { RG_SHAPE = RG_P10 + 1, RG_COUNT = RG_SHAPE + RV_MOST_SHAPES };

typedef struct {
    double theta[RG_COUNT];
    int gray, multiplies;
    const rv_family *family;
} rv_regime_model;

typedef struct {
    ptrdiff_t n;
    int means;
    double tick;
    double start;            /* e^2 and h before the sample; 0 for each regime's long-run value */
    const double *residuals; /* a row of n for each regime */
    const double *log_level; /* n + 1: before each change, and after the last */
    const double *design;    /* `means` rows of n: minus the residuals' derivatives */
} rv_regime_data;

/* What is known before a change: the chance of the high regime, and each regime's s. */
typedef struct {
    double chance, state[2];
} rv_regime_prior;

/* The length of a row of scores, in whole vectors. */
RV_INLINE int regime_pitch(int means) { return (RG_COUNT + 2 * means + 7) / 8 * 8; }

typedef struct {
    double *terms;
    double *chance, *filtered; /* of the high regime, before and after the change */
    double *variances;         /* a row for each regime */
    /* NULL, or for each change its scores: by theta, then by each regime's `means` coefficients. */
    double *scores;
    rv_regime_prior next;
} rv_regime_output;

/* State rows: the coming step's regime, the prior, and scratch. */
enum { RG_ROWS = 9 };
typedef struct {
    rv_regime_model model;
    rv_dist dist;
    double shift, level_scale;
    double gap[4];  /* the high regime's drift less the low one's: by 1, r, r^2, 1 / (r + shift) */
    double ergodic; /* the share of that gap that is in the plan's drift */
} rv_regime_process;

typedef struct {
    ptrdiff_t (*workspace)(int means); /* in doubles */
    /* Returns 0 if some variance or density is out of range. */
    int (*filter)(const rv_regime_model *model, const rv_regime_data *data, rv_regime_output *out,
                  double *workspace);
    rv_stepper (*stepper)(const rv_regime_process *process);
} rv_regime_api;

RV_DISPATCH(rv_regime_api, rv_regime_garch)

#endif
