/* A variance equation, as a table of functions. Each is one file of equations/, named in
 * meson.build; equations/loops.h says what it supplies. */
#ifndef RV_GARCH_EQUATION_H
#define RV_GARCH_EQUATION_H

#include "dist/dist.h"

typedef struct rv_garch_work rv_garch_work;
typedef struct rv_garch_data rv_garch_data;

/* What the values before the sample are made from. */
typedef struct {
    jet variance, log_power; /* with a start that is given or measured: it, and ln L at the start */
    jet omega, news, slack;  /* otherwise: the weight of the news, and 1 less that of the states */
} presample_terms;

/* How a state gives the variance: linear.c, logarithmic.c, power.c and long_memory.c. */
typedef struct {
    double feedback;       /* the shock is the residual times exp(-feedback state) */
    double presample_side; /* `side` over `size` before the sample */
    int direct;            /* 1 + the extra parameter that the variance depends on itself, or 0 */
    /* Set size0 and state0. Returns 0 if they do not exist. */
    int (*presample)(rv_garch_work *w, const presample_terms *terms);
    /* Work on the whole sample, which may be NULL; then a block's states and news. */
    void (*begin)(rv_garch_work *w);
    void (*states)(rv_garch_work *w, ptrdiff_t first, int n);
    /* The variance before any level multiplies it; and a row of them, `state` itself or `out`. */
    double (*variance)(double state, const double *extra);
    const double *(*variances)(const double *state, const double *extra, int n, double *out);
    /* Set `bend` and the block's `inverse_state`; with `full`, its `direct` too. */
    void (*describe)(rv_garch_work *w, ptrdiff_t first, int n, int full);
    /* The rest may be NULL: the doubles that it needs in `own`; its derivatives over the whole
     * sample, which set `forcing` and `carried`; and its terms of a block's Hessian. */
    ptrdiff_t (*room)(const rv_garch_data *data, int dynamic);
    void (*differentiate)(rv_garch_work *w, double *half);
    void (*add_curvature)(rv_garch_work *w, ptrdiff_t first, int n, double *half);
} rv_link;

/* The derivatives of the two kinds of news, by the shock and by up to two extra parameters. */
enum { SIZE, SIDE };
enum { BY_SHOCK, BY_SHOCK_TWICE, BY_EXTRA, BY_SHOCK_AND_EXTRA = BY_EXTRA + 2 };
enum { BY_EXTRAS = BY_SHOCK_AND_EXTRA + 2, NEWS_DERIVATIVES = BY_EXTRAS + PAIR(2, 0) };
typedef block_row news_rows[NEWS_DERIVATIVES][2];

/* A logarithmic equation with one lag, in u = -state / 2:
 *     u[t] = known[t] + beta u[t - 1] - the news of residual[t - 1] exp(u[t - 1]) / 2. */
typedef struct {
    const double *known, *residual;
    double *u, alpha, asym, beta, extra[1];
} rv_chain;

typedef struct {
    void (*news)(const double *shock, const double *extra, int n, double *size, double *side);
    void (*one_news)(double shock, const double *extra, double *size, double *side);
    void (*news_derivatives)(const double *shock, const double *extra, int n, news_rows out);
    /* The extra parameters are its `own`, then the distribution's. The news use the first few. */
    int news_extras, own;
    const rv_link *link;
    void (*run_chain)(const rv_chain *chain, ptrdiff_t n);
    double centre; /* what `size` takes off the shock's absolute value, to have a mean of zero */
} rv_equation;

#endif
