/* The workspace that the likelihood's sweeps share. */
#ifndef RV_GARCH_WORK_H
#define RV_GARCH_WORK_H

#include "garch/density.h"
#include "garch/step.h"

/* The variables of the pre-sample jets. NEWS is the weight of a pre-sample `size` in all. */
enum { JET_OMEGA, JET_NEWS, JET_MEMORY, JET_GAMMA, JET_VARIANCE };

/* Rows of one block. The "base" is what `size` and `side` are made from: the squared shock of
 * GARCH, or the z of EGARCH. */
typedef struct {
    density_rows density;
    interval_rows interval;
    block_row z;
    block_row inverse_state;                /* d ln(variance) / d state */
    block_row log_slope;                    /* d ln(L) / d gamma */
    block_row base, base_slope, base_curve; /* with its derivatives by the residual */
    block_row size_slope, side_slope;       /* by the base */
    block_row base_adjoint;
    block_row by_state, by_residual, by_power, product, weight;
    const double *inverse_sd;
} block_rows;

struct rv_garch_work {
    block_rows block;
    rv_garch_data data;
    rv_garch_layout at;
    int order;
    double *theta;
    density_dist dist;
    double power_gamma;                      /* the gamma that `power` holds L for */
    jet log_mean_power;                      /* ln of L's divisor */
    jet size0, state0;                       /* before the sample */
    double *variance_slope, *variance_curve; /* of the start "sample", by the mean coefficients */

    /* Whole-sample rows, with `order` spare entries at each end. `adjoint` first holds the
     * derivative of each term by its own state, then that of the whole likelihood. */
    double *residual, *power, *size, *side, *state, *inverse_sd, *adjoint;

    /* For each dynamic parameter, d state over a block, and what spills into the next. */
    double *slopes;
    ptrdiff_t slope_stride;
    double *scores; /* a block row for each parameter */
    double *memory; /* a block row for each lag: d state[t + lag] / d state[t] */
    double *sums, *size0_slope, *state0_slope; /* one entry for each parameter */
};

#define garch_presample RV_NAME(garch_presample)
#define garch_presample_slope RV_NAME(garch_presample_slope)
#define garch_presample_curve RV_NAME(garch_presample_curve)
#define garch_densities RV_NAME(garch_densities)
#define garch_powers RV_NAME(garch_powers)
#define garch_intercepts RV_NAME(garch_intercepts)
#define egarch_begin RV_NAME(egarch_begin)
#define egarch_states RV_NAME(egarch_states)
#define garch_value RV_NAME(garch_value)
#define garch_derivatives RV_NAME(garch_derivatives)
#define garch_maximise_workspace RV_NAME(garch_maximise_workspace)
#define garch_maximise RV_NAME(garch_maximise)
#define garch_stepper RV_NAME(garch_stepper)

/* Set size0 and state0, and the rows before the sample. Returns 0 if they do not exist. */
int garch_presample(rv_garch_work *w);
/* The gradient of a pre-sample jet by the dynamic parameters. */
void garch_presample_slope(const rv_garch_work *w, const jet *x, double *out);
/* hessian += weight times its Hessian. */
void garch_presample_curve(rv_garch_work *w, const jet *x, double weight, double *hessian);

/* Fill `power` and `log_mean_power`. */
void garch_powers(rv_garch_work *w, double gamma);
/* The part of each of a block's states that does not depend on earlier ones. */
void garch_intercepts(const rv_garch_work *w, ptrdiff_t first, int n, double *state);
/* EGARCH's work on the whole sample, and then on each block. Only `in_order` keeps the last digits
 * of a state free of later data. */
void egarch_begin(rv_garch_work *w, int in_order);
void egarch_states(rv_garch_work *w, ptrdiff_t first, int n);
/* Fill the block's rows up to `density`, from the stored variances. */
void garch_densities(rv_garch_work *w, ptrdiff_t first, int n, int full);
double garch_value(rv_garch_work *w, const double *theta, double *terms, double *variance);
void garch_derivatives(rv_garch_work *w, double *gradient, double *hessian, double *outer,
                       double *sensitivity);
ptrdiff_t garch_maximise_workspace(int parameters, int constraints);
void garch_maximise(rv_garch_work *w, const rv_constraints *constraints, double *theta,
                    double tolerance, int max_steps, int from_afar, rv_optimum *optimum,
                    double *workspace);
rv_stepper garch_stepper(const rv_garch_process *process);

/* `side` over `size` before the sample, where half of the shocks are taken to be negative. */
RV_INLINE double presample_side(const rv_garch_form *form) { return form->exponential ? 0 : 0.5; }

RV_INLINE int block_length(const rv_garch_work *w, ptrdiff_t first) {
    return w->data.n - first < BLOCK ? (int)(w->data.n - first) : BLOCK;
}

#endif
