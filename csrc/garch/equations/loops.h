/* The loops of an equation, which inline its news. An equation's file defines NEWS_EXTRAS,
 * includes this, defines `news_at`, and ends with RV_EQUATION(name, its other members). One with
 * the logarithmic link names `run_chain` among them. */
#include "garch/work.h"

/* The `size` and `side` of a shock, and their derivatives in the order of `news_rows`. */
typedef struct {
    double size, side, by[NEWS_DERIVATIVES][2];
} news_terms;

RV_INLINE news_terms news_at(double shock, const double *extra);

RV_INLINE void store_news(double shock, const double *extra, double *size, double *side) {
    const news_terms terms = news_at(shock, extra);
    *size = terms.size, *side = terms.side;
}

/* So that the compiler knows that no store changes them. */
#define OWN_COPY                                                                                   \
    const double own[] = {NEWS_EXTRAS > 0 ? extra[0] : 0, NEWS_EXTRAS > 1 ? extra[1] : 0}

static void news(const double *shock, const double *extra, int n, double *size, double *side) {
    OWN_COPY;
    RV_SIMD
    for (int t = 0; t < n; t++) store_news(shock[t], own, size + t, side + t);
}

RV_INLINE void store_derivatives(double shock, const double *extra, news_rows out, int t) {
    const news_terms terms = news_at(shock, extra);
#define STORE(i) (out[i][SIZE][t] = terms.by[i][SIZE], out[i][SIDE][t] = terms.by[i][SIDE])
    STORE(BY_SHOCK), STORE(BY_SHOCK_TWICE);
    if (NEWS_EXTRAS > 0) STORE(BY_EXTRA), STORE(BY_SHOCK_AND_EXTRA), STORE(BY_EXTRAS);
    if (NEWS_EXTRAS > 1) STORE(BY_EXTRA + 1), STORE(BY_SHOCK_AND_EXTRA + 1);
    if (NEWS_EXTRAS > 1) STORE(BY_EXTRAS + 1), STORE(BY_EXTRAS + 2);
}

static void news_derivatives(const double *shock, const double *extra, int n, news_rows out) {
    OWN_COPY;
    RV_SIMD
    for (int t = 0; t < n; t++) store_derivatives(shock[t], own, out, t);
}

/* The stretches of the sample that run side by side, and the steps between looks at them. */
enum { STRETCHES = 8, LOOK = 16 };

/* A state too large for exp is refused afterwards. */
RV_INLINE double step(const rv_chain *c, ptrdiff_t t, double last) {
    const news_terms terms = news_at(c->residual[t - 1] * rv_exp_unclamped(last), c->extra);
    return (c->known[t] + c->beta * last) - 0.5 * c->asym * terms.side -
           0.5 * c->alpha * terms.size;
}

/* Run each stretch from the end of the one before. Returns 1 once all rejoin their last run. */
static inline int sweep(const rv_chain c, ptrdiff_t length) {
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
static inline void run_chain(const rv_chain *chain, ptrdiff_t n) {
    const rv_chain c = *chain;
    ptrdiff_t length = (n - 1) / (STRETCHES * LOOK) * LOOK, t;
    if (length < 8 * LOOK) length = 0;
    for (t = LOOK; t <= STRETCHES * length; t += LOOK) c.u[t] = t % length ? NAN : 0;
    for (int done = 0; length && done < STRETCHES && !sweep(c, length); done++) continue;
    t = STRETCHES * length + 1;
    for (double last = c.u[t - 1]; t < n; t++) c.u[t] = last = step(&c, t, last);
}

#define RV_EQUATION(name, ...)                                                                     \
    const rv_equation RV_NAME(rv_equation_##name) = {news, store_news, news_derivatives,           \
                                                     NEWS_EXTRAS, __VA_ARGS__}
