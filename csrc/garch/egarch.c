/* EGARCH's states. Each waits for an exp of the last, which is most of the model's time. */
#include "garch/work.h"

/* The stretches of the sample that run side by side, and the steps between looks at them. */
enum { STRETCHES = 8, LOOK = 16 };

/* With one lag and u = -state / 2, the news is linear in exp(u), which is 1 / sd:
 *     u[t] = known[t] + beta u[t - 1] + news[t] exp(u[t - 1]).
 * A state too large for exp is refused afterwards. */
typedef struct {
    const double *known, *news;
    double *u, beta;
} chain;

RV_INLINE double step(const chain *c, ptrdiff_t t, double last) {
    return (c->known[t] + c->beta * last) + c->news[t] * rv_exp_unclamped(last);
}

/* Run every stretch from the end of the one before. Returns 1 as soon as all rejoin their last run.
 */
static int sweep(const chain *c, ptrdiff_t length) {
    double last[STRETCHES], old[STRETCHES];
    for (int i = 0; i < STRETCHES; i++) last[i] = c->u[i * length];
    for (ptrdiff_t first = 1; first <= length; first += LOOK) {
        for (int i = 0; i < STRETCHES; i++) old[i] = c->u[i * length + first + LOOK - 1];
        for (ptrdiff_t t = first; t < first + LOOK; t++) {
            RV_SIMD
            for (int i = 0; i < STRETCHES; i++)
                c->u[i * length + t] = last[i] = step(c, i * length + t, last[i]);
        }
        int rejoined = 0;
        for (int i = 0; i < STRETCHES; i++) rejoined += fabs(last[i] - old[i]) < 1e-14;
        if (rejoined == STRETCHES) return 1;
    }
    return 0;
}

/* The recursion forgets its start, so stretches that begin at a guess are soon right, and a second
 * sweep mends their beginnings. Each sweep makes at least one more stretch exact in any case.
 * Returns the first t that is left to do. */
static ptrdiff_t run_side_by_side(const chain *c, ptrdiff_t n) {
    const ptrdiff_t length = (n - 1) / (STRETCHES * LOOK) * LOOK;
    if (length < 8 * LOOK) return 1;
    for (ptrdiff_t t = LOOK; t <= STRETCHES * length; t += LOOK) c->u[t] = t % length ? NAN : 0;
    for (int done = 0; done < STRETCHES && !sweep(c, length); done++) continue;
    return STRETCHES * length + 1;
}

static const double *shocks(rv_garch_work *w, ptrdiff_t first, int n) {
    const double *e = w->residual + first;
    if (!w->data.form.scaled) return e;
    const double *power = w->power + first;
    RV_SIMD
    for (int t = 0; t < n; t++) w->block.z[t] = e[t] / sqrt(power[t]);
    return w->block.z;
}

static int has_one_lag(const rv_garch_form *form) { return form->p == 1 && form->q == 1; }

void egarch_begin(rv_garch_work *w, int in_order) {
    if (!has_one_lag(&w->data.form)) return;
    const double alpha = w->theta[w->at.alpha], beta = w->theta[w->at.beta];
    const double asym = w->data.form.asymmetric ? w->theta[w->at.asym] : 0;
    /* These two rows are free until the blocks are finished. */
    double *known = w->adjoint, *news = w->side;
    for (ptrdiff_t first = 0; first < w->data.n; first += BLOCK) {
        const int n = block_length(w, first);
        const double *e = shocks(w, first, n);
        garch_intercepts(w, first, n, known + first);
        RV_SIMD
        for (int t = 0; t < n; t++) {
            known[first + t] = -0.5 * (known[first + t] - alpha * MEAN_ABS_NORMAL);
            news[first + t + 1] = -0.5 * (alpha * fabs(e[t]) + asym * e[t]);
        }
    }
    const chain c = {known, news, w->state, beta};
    if (!w->data.n) return;
    double last = known[0] - 0.5 * (alpha * (w->size[-1] + MEAN_ABS_NORMAL) + beta * w->state[-1]);
    c.u[0] = last;
    ptrdiff_t t = in_order ? 1 : run_side_by_side(&c, w->data.n);
    for (last = c.u[t - 1]; t < w->data.n; t++) c.u[t] = last = step(&c, t, last);
}

void egarch_states(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const double *e = shocks(w, first, n);
    double *size = w->size + first, *side = w->side + first, *state = w->state + first;
    if (has_one_lag(form)) {
        RV_SIMD
        for (int t = 0; t < n; t++) {
            egarch_news(e[t] * rv_exp(state[t]), size + t, side + t);
            state[t] *= -2;
        }
        return;
    }
    garch_intercepts(w, first, n, state);
    for (int t = 0; t < n; t++) {
        garch_add_news(form, w->theta, size + t - 1, side + t - 1, -1, state + t, 1);
        garch_add_memory(form, w->theta, state + t - 1, -1, state + t, 1);
        egarch_news(e[t] * rv_exp(-0.5 * state[t]), size + t, side + t);
    }
}
