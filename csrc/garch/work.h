/* The workspace that the likelihood's sweeps share. */
#ifndef RV_GARCH_WORK_H
#define RV_GARCH_WORK_H

#include "garch/garch.h"

/* The variables of the pre-sample jets. NEWS is the weight of a pre-sample `size` in all. The
 * first serves the power instead where the start is not the long-run one. */
enum { JET_OMEGA, JET_NEWS, JET_MEMORY, JET_GAMMA, JET_VARIANCE, JET_POWER = JET_OMEGA };

/* Rows of one block. */
typedef struct {
    density_rows density;
    interval_rows interval;
    news_rows news;
    block_row z, ones;
    block_row inverse_state; /* d ln(variance) / d state */
    block_row direct;        /* d ln(variance) / d the link's parameter, at a fixed state */
    block_row pull;          /* d residual / d ln(variance), with a term in the mean */
    block_row by_gamma;      /* d ln(L) / d gamma */
    /* The later states' adjoints times the first and second derivatives of the news; and the first
     * plus the second times the shock. */
    block_row shock_adjoint, shock_curve, shock_stretch;
    block_row by_state, by_residual, by_power, product, weight;
    const double *inverse_sd, *shock, *shock_scale;
} block_rows;

struct rv_garch_work {
    block_rows block;
    rv_garch_data data;
    rv_garch_layout at;
    int order, in_order;
    int terms; /* the first so many parameters move the residual */
    double
        bend; /* minus the second derivative of ln(variance) by the state, over the first squared */
    rv_garch_trace newest;
    double *theta;
    rv_dist dist;
    double power_gamma;                           /* the gamma that `power` holds L for */
    jet log_mean_power;                           /* ln of L's divisor */
    jet size0, state0;                            /* before the sample */
    double *variance_gradient, *variance_hessian; /* of the start "sample", by the drift */

    /* Whole-sample rows, with `order` spare entries at each end. `adjoint` first holds the
     * derivative of each term by its own state, then that of the whole likelihood. */
    double *residual, *power, *size, *side, *state, *inverse_sd, *adjoint;
    /* The shock is the residual times its scale; where that is always 1, `residual` itself. */
    double *shock, *shock_scale;
    double *premium; /* what `in_mean` multiplies */
    /* A link's own memory. It may point `forcing` at rows that add to each dynamic parameter's
     * d state, and `carried` at the derivative of the likelihood by each size. */
    double *own, *forcing, *carried;

    /* For each dynamic parameter, d state over a block, and what spills into the next. */
    double *gradients;
    ptrdiff_t stride;
    double *moves;  /* with a term in the mean, a block row of -d residual for each of `terms` */
    double *scores; /* a block row for each parameter */
    double *memory; /* a block row for each lag: d state[t + lag] / d state[t] */
    double *sums, *size0_gradient, *state0_gradient; /* one entry for each parameter */
};

#define garch_linear RV_NAME(garch_linear)
#define garch_logarithmic RV_NAME(garch_logarithmic)
#define garch_power_link RV_NAME(garch_power_link)
#define garch_long_memory RV_NAME(garch_long_memory)
#define garch_linear_presample RV_NAME(garch_linear_presample)
#define garch_linear_states RV_NAME(garch_linear_states)
#define garch_linear_variances RV_NAME(garch_linear_variances)
#define garch_linear_describe RV_NAME(garch_linear_describe)
#define garch_serial_states RV_NAME(garch_serial_states)
#define garch_presample RV_NAME(garch_presample)
#define garch_presample_gradient RV_NAME(garch_presample_gradient)
#define garch_presample_curve RV_NAME(garch_presample_curve)
#define garch_densities RV_NAME(garch_densities)
#define garch_powers RV_NAME(garch_powers)
#define garch_intercepts RV_NAME(garch_intercepts)
#define garch_value RV_NAME(garch_value)
#define garch_derivatives RV_NAME(garch_derivatives)
#define garch_stepper RV_NAME(garch_stepper)

extern const rv_link garch_linear, garch_logarithmic, garch_power_link, garch_long_memory;
/* The members of `garch_linear` that other links share. */
int garch_linear_presample(rv_garch_work *w, const presample_terms *terms);
void garch_linear_states(rv_garch_work *w, ptrdiff_t first, int n);
const double *garch_linear_variances(const double *state, const double *extra, int n, double *out);
void garch_linear_describe(rv_garch_work *w, ptrdiff_t first, int n, int full);
void garch_serial_states(rv_garch_work *w, ptrdiff_t first, int n);

/* Set size0 and state0, and the rows before the sample. Returns 0 if they do not exist. */
int garch_presample(rv_garch_work *w);
/* The gradient of a pre-sample jet by the dynamic parameters. */
void garch_presample_gradient(const rv_garch_work *w, const jet *x, double *out);
/* hessian += weight times its Hessian. */
void garch_presample_curve(rv_garch_work *w, const jet *x, double weight, double *hessian);

/* Fill `power` and `log_mean_power`. */
void garch_powers(rv_garch_work *w, double gamma);
/* The part of each of a block's states that does not depend on earlier ones. */
void garch_intercepts(const rv_garch_work *w, ptrdiff_t first, int n, double *state);
/* Fill the block's rows up to `density`, from the stored variances. */
void garch_densities(rv_garch_work *w, ptrdiff_t first, int n, int full);
double garch_value(rv_garch_work *w, const double *theta, double *terms, double *variance);
void garch_derivatives(rv_garch_work *w, double *gradient, double *hessian, double *outer,
                       double *sensitivity);
rv_stepper garch_stepper(const rv_garch_process *process);

RV_INLINE const rv_link *link_of(const rv_garch_work *w) { return w->data.form.equation->link; }

RV_INLINE int block_length(const rv_garch_work *w, ptrdiff_t first) {
    return w->data.n - first < BLOCK ? (int)(w->data.n - first) : BLOCK;
}

RV_INLINE int garch_order(const rv_garch_form *form) {
    const int order = form->p > form->q ? form->p : form->q;
    return order ? order : 1;
}

RV_INLINE double garch_gamma(const rv_garch_form *form, const double *theta) {
    return form->free_gamma ? theta[rv_garch_layout_of(form).gamma] : form->gamma;
}

/* r^(2 gamma) from ln r, which is minus infinity where r <= 0. */
RV_INLINE double garch_power(double log_level, double gamma) {
    return log_level > -INFINITY ? rv_exp(2 * gamma * log_level) : gamma == 0 ? 1.0 : 0.0;
}

/* The coefficients of one lag, counted from 0, or zero where the model has none. */
typedef struct {
    double alpha, asym, beta;
} lag_weights;

static inline lag_weights lag_of(const rv_garch_work *w, int i) {
    const rv_garch_form *form = &w->data.form;
    return (lag_weights){i < form->p ? w->theta[w->at.alpha + i] : 0,
                         i < form->p && form->asymmetric ? w->theta[w->at.asym + i] : 0,
                         i < form->q ? w->theta[w->at.beta + i] : 0};
}

/* Fill the block's `pull`. */
static inline void describe_premium(rv_garch_work *w, ptrdiff_t first, int n) {
    rv_fill(w->block.pull, 0, n);
    rv_add_scaled(w->block.pull, -w->data.form.in_mean * w->theta[w->data.form.means],
                  w->premium + first, n);
}

static inline double *multiply(double *out, double scale, const double *a, const double *b,
                               ptrdiff_t n) {
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) out[t] = scale * a[t] * b[t];
    return out;
}

#endif
