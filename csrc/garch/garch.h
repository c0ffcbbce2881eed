/* Level-GARCH: likelihood with exact first and second derivatives, Newton steps, and the stepper.
 *
 * With e the residual, L = r^(2 gamma) and s the state, every model here is
 *
 *     s[t] = omega + sum alpha[i] size[t-i] + sum asym[i] side[t-i] + sum beta[i] s[t-i]
 *            + level L[t] + delta . x[t]
 *
 * The equation makes `size` and `side` of each shock, and its link makes the variance of s. The
 * multiplicative form has no `level` and multiplies the variance by L.
 *
 * Parameters come in this order, each group only where the model has it:
 *     mean coefficients, in_mean, omega, alpha, asym, beta, level, delta, gamma, the equation's
 * own, the distribution's. */
#ifndef RV_GARCH_H
#define RV_GARCH_H

#include "garch/equation.h"
#include "optim/newton.h"
#include "paths/paths.h"

enum { RV_NO_LEVEL, RV_ADDITIVE, RV_MULTIPLICATIVE };
enum { RV_START_GIVEN, RV_START_SAMPLE, RV_START_UNCONDITIONAL };

typedef struct {
    const rv_equation *equation;
    const rv_family *family;
    int p, q, asymmetric, level, scaled, free_gamma;
    double gamma;   /* used unless free_gamma */
    double in_mean; /* the power of the variance that enters the drift: 1/2, 1, or 0 for none */
    int means, regressors, truncation;
} rv_garch_form;

/* Where each group's parameters start. The first `dynamic` of them all move the variance. */
typedef struct {
    int omega, alpha, asym, beta, level, delta, gamma, extra, shape, dynamic, count;
} rv_garch_layout;

static inline rv_garch_layout rv_garch_layout_of(const rv_garch_form *form) {
    rv_garch_layout at;
    at.omega = form->means + (form->in_mean != 0);
    at.alpha = at.omega + 1;
    at.asym = at.alpha + form->p;
    at.beta = at.asym + (form->asymmetric ? form->p : 0);
    at.level = at.beta + form->q;
    at.delta = at.level + (form->level == RV_ADDITIVE);
    at.gamma = at.delta + form->regressors;
    at.extra = at.gamma + (form->free_gamma != 0);
    at.shape = at.extra + form->equation->own;
    at.dynamic = form->equation->own ? at.shape : at.shape + form->equation->news_extras;
    at.count = at.shape + form->family->shapes;
    return at;
}

struct rv_garch_data {
    rv_garch_form form;
    ptrdiff_t n;
    ptrdiff_t fitted; /* the changes that the parameters came from; serial.c guards the rest */
    const double *change;
    const double *design;     /* form.means rows of n */
    const double *regressors; /* form.regressors rows of n */
    const double *log_level;  /* ln r before each change; minus infinity where r <= 0 */
    /* Divide L by its sample mean. That makes the persistence linear in the parameters. */
    int normalise;
    double log_unit;       /* with `normalise`: ln of the user's r over ours */
    double log_mean_power; /* without: ln of the mean of L when the model was fitted */
    /* Unless NULL, rows of the sizes, sides and states before the sample, newest first, as a trace
     * gave them. They replace the start, and allow no derivatives. */
    const double *past;
    int start;
    double start_variance; /* for RV_START_GIVEN */
    double least_variance; /* any at or below this has no likelihood; at least 1e-140 */
    const double *tick;    /* unless NULL, each change is known only to within half of this */
};

/* What the last call of `value` saw: the residuals, and the newest of `order` sizes, sides and
 * states, with the older ones before them. With long memory the last two hold the lags' weights. */
typedef struct {
    const double *residual, *size, *side, *state;
    int order;
} rv_garch_trace;

/* One step's model for the path engine. State rows: `order` sizes, sides and states, newest first
 * at the start, then the scratch rows. */
typedef struct {
    rv_garch_form form;
    const double *theta;
    const double *offset; /* delta . x for each step */
    const double *scale;  /* unless NULL, what multiplies each step's variance, but not its news */
    double shift, level_scale;
} rv_garch_process;

enum { RV_GARCH_SCRATCH_ROWS = 3, RV_GARCH_MAX_ORDER = 100 };

typedef struct {
    const rv_equation *(*equation)(const char *name);  /* NULL if there is none */
    ptrdiff_t (*workspace)(const rv_garch_data *data); /* in doubles */
    rv_garch_work *(*prepare)(const rv_garch_data *data, double *workspace);
    /* The log-likelihood; minus infinity if some variance is not positive and finite. The two rows,
     * each optional, receive its terms and the variances. */
    double (*value)(rv_garch_work *work, const double *theta, double *terms, double *variance);
    rv_garch_trace (*trace)(const rv_garch_work *work);
    /* ln of what `normalise` divides L by, and its derivative by gamma. */
    void (*log_mean_power)(rv_garch_work *work, double gamma, double out[2]);
    /* Derivatives at the point of the last `value`, which must have been finite. All but the
     * gradient may be NULL; `outer` sums the outer products of the scores, and `sensitivity` gets
     * a row of d ln(variance) for each dynamic parameter. */
    void (*derivatives)(rv_garch_work *work, double *gradient, double *hessian, double *outer,
                        double *sensitivity);
    /* rv_newton on this likelihood. */
    void (*maximise)(rv_garch_work *work, const rv_region *region, double *x, double tolerance,
                     int max_steps, int from_afar, rv_optimum *optimum, double *workspace);
    rv_stepper (*stepper)(const rv_garch_process *process);
} rv_garch_api;

RV_DISPATCH(rv_garch_api, rv_garch)

#endif
