/* The loops of an equation, which inline its news. An equation's file defines USES_TAIL, includes
 * this, defines `news_at`, and ends with RV_EQUATION(name, link, centre). */
#include "garch/work.h"

/* The `size` and `side` of a shock, and their derivatives in the order of `news_rows`. */
typedef struct {
    double size, side, by[NEWS_DERIVATIVES][2];
} news_terms;

RV_INLINE news_terms news_at(double shock, double tail);

RV_INLINE void store_news(double shock, double tail, double *size, double *side) {
    const news_terms terms = news_at(shock, tail);
    *size = terms.size, *side = terms.side;
}

static void news(const double *shock, double tail, int n, double *size, double *side) {
    RV_SIMD
    for (int t = 0; t < n; t++) store_news(shock[t], tail, size + t, side + t);
}

RV_INLINE void store_derivatives(double shock, double tail, news_rows out, int t) {
    const news_terms terms = news_at(shock, tail);
#define STORE(i) (out[i][SIZE][t] = terms.by[i][SIZE], out[i][SIDE][t] = terms.by[i][SIDE])
    STORE(BY_SHOCK), STORE(BY_SHOCK_TWICE);
    if (USES_TAIL) STORE(BY_TAIL), STORE(BY_SHOCK_AND_TAIL), STORE(BY_TAIL_TWICE);
}

static void news_derivatives(const double *shock, double tail, int n, news_rows out) {
    RV_SIMD
    for (int t = 0; t < n; t++) store_derivatives(shock[t], tail, out, t);
}

/* The stretches of the sample that run side by side, and the steps between looks at them. */
enum { STRETCHES = 8, LOOK = 16 };

/* A state too large for exp is refused afterwards. */
RV_INLINE double step(const rv_chain *c, ptrdiff_t t, double last) {
    const news_terms terms = news_at(c->residual[t - 1] * rv_exp_unclamped(last), c->tail);
    return (c->known[t] + c->beta * last) - 0.5 * c->asym * terms.side -
           0.5 * c->alpha * terms.size;
}

/* Run each stretch from the end of the one before. Returns 1 once all rejoin their last run. */
static int sweep(const rv_chain c, ptrdiff_t length) {
    double last[STRETCHES], old[STRETCHES];
    for (int i = 0; i < STRETCHES; i++) last[i] = c.u[i * length];
    for (ptrdiff_t first = 1; first <= length; first += LOOK) {
        for (int i = 0; i < STRETCHES; i++) old[i] = c.u[i * length + first + LOOK - 1];
        for (ptrdiff_t t = first; t < first + LOOK; t++) {
            RV_SIMD
            for (int i = 0; i < STRETCHES; i++)
                c.u[i * length + t] = last[i] = step(&c, i * length + t, last[i]);
        }
        int rejoined = 0;
        for (int i = 0; i < STRETCHES; i++) rejoined += fabs(last[i] - old[i]) < 1e-14;
        if (rejoined == STRETCHES) return 1;
    }
    return 0;
}

/* Each state waits for an exp of the last. But the recursion forgets its start, so stretches that
 * begin at a guess are soon right, and a second sweep mends their beginnings. Each sweep makes at
 * least one more stretch exact in any case. */
static void run_chain(const rv_chain *chain, ptrdiff_t n) {
    const rv_chain c = *chain;
    ptrdiff_t length = (n - 1) / (STRETCHES * LOOK) * LOOK, t;
    if (length < 8 * LOOK) length = 0;
    for (t = LOOK; t <= STRETCHES * length; t += LOOK) c.u[t] = t % length ? NAN : 0;
    for (int done = 0; length && done < STRETCHES && !sweep(c, length); done++) continue;
    t = STRETCHES * length + 1;
    for (double last = c.u[t - 1]; t < n; t++) c.u[t] = last = step(&c, t, last);
}

#define RV_EQUATION(name, ...)                                                                     \
    const rv_equation RV_NAME(rv_equation_##name) = {news, news_derivatives, run_chain, USES_TAIL, \
                                                     __VA_ARGS__}
