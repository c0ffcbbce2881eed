/* A variance equation, as a table of functions. Each is one file of equations/, named in
 * meson.build; equations/loops.h says what it supplies. */
#ifndef RV_GARCH_EQUATION_H
#define RV_GARCH_EQUATION_H

#include "dist/dist.h"

typedef struct rv_garch_work rv_garch_work;

/* What the values before the sample are made from. */
typedef struct {
    jet variance, log_power; /* with a start that is given or measured: it, and ln L at the start */
    jet omega, news, slack;  /* otherwise: the weight of the news, and 1 less that of the states */
} presample_terms;

/* How a state gives the variance: linear.c and logarithmic.c. */
typedef struct {
    double feedback;       /* the shock is the residual times exp(-feedback state) */
    double bend;           /* minus the second derivative of ln(variance) over the first squared */
    double presample_side; /* `side` over `size` before the sample */
    /* Set size0 and state0. Returns 0 if they do not exist. */
    int (*presample)(rv_garch_work *w, const presample_terms *terms);
    /* Work on the whole sample, which may be NULL; then a block's states and news. */
    void (*begin)(rv_garch_work *w);
    void (*states)(rv_garch_work *w, ptrdiff_t first, int n);
    /* The variances before any level multiplies them: `state` itself, or `out`. */
    const double *(*variances)(const double *state, int n, double *out);
    /* Fill the block's `inverse_state`. */
    void (*describe)(rv_garch_work *w, ptrdiff_t first, int n);
} rv_link;

/* The derivatives of the two kinds of news. The tail is the distribution's first shape parameter.
 */
enum { SIZE, SIDE };
enum { BY_SHOCK, BY_SHOCK_TWICE, BY_TAIL, BY_SHOCK_AND_TAIL, BY_TAIL_TWICE, NEWS_DERIVATIVES };
typedef block_row news_rows[NEWS_DERIVATIVES][2];

/* A logarithmic equation with one lag, in u = -state / 2:
 *     u[t] = known[t] + beta u[t - 1] - the news of residual[t - 1] exp(u[t - 1]) / 2. */
typedef struct {
    const double *known, *residual;
    double *u, alpha, asym, beta, tail;
} rv_chain;

typedef struct {
    void (*news)(const double *shock, double tail, int n, double *size, double *side);
    void (*news_derivatives)(const double *shock, double tail, int n, news_rows out);
    void (*run_chain)(const rv_chain *chain, ptrdiff_t n);
    int uses_tail;
    const rv_link *link;
    double centre; /* what `size` takes off the shock's absolute value, to have a mean of zero */
} rv_equation;

#endif
