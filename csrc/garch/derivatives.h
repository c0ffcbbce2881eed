/* What the first and the second derivatives share. */
#ifndef RV_GARCH_DERIVATIVES_H
#define RV_GARCH_DERIVATIVES_H

#include "garch/work.h"

#define garch_block_curvature RV_NAME(garch_block_curvature)
#define garch_presample_curvature RV_NAME(garch_presample_curvature)

/* Add the terms of one block, and of the pre-sample values, to a matrix whose sum with its
 * transpose is the Hessian. */
void garch_block_curvature(rv_garch_work *w, ptrdiff_t first, int n, double *half);
void garch_presample_curvature(rv_garch_work *w, double *half);

/* d shock / d state = -by_state shock, and d shock / d ln L = -by_power shock. */
typedef struct {
    double by_state, by_power;
} elasticity;

static inline elasticity elasticity_of(const rv_garch_work *w) {
    return (elasticity){link_of(w)->feedback, w->data.form.scaled ? 0.5 : 0};
}

/* Whether any parameter moves the news. If none does, its rows stay zero. */
static inline int news_moves(const rv_garch_work *w) {
    return w->terms || w->shock != w->residual || w->data.form.equation->news_extras;
}

static inline double *gradient_row(const rv_garch_work *w, int j) {
    return w->gradients + j * w->stride;
}

static inline const double *design_row(const rv_garch_work *w, int j, ptrdiff_t first) {
    return w->data.design + j * w->data.n + first;
}

/* Minus the residual's derivative by parameter j, which is one of the `terms`. */
static inline const double *move_row(const rv_garch_work *w, int j, ptrdiff_t first) {
    return w->data.form.in_mean != 0 ? w->moves + j * BLOCK : design_row(w, j, first);
}

/* out[j] += weight . (row j) for `count` rows, which may be followed by three that are ignored. */
static inline void add_dots(const double *weight, const double *rows, ptrdiff_t stride, int count,
                            int n, double *out) {
    for (int j = 0; j < count; j += 4) {
        const double *row = rows + j * stride;
        double a = 0, b = 0, c = 0, d = 0;
        RV_SIMD_SUM(a, b, c, d)
        for (int t = 0; t < n; t++) {
            a += weight[t] * row[t];
            b += weight[t] * row[stride + t];
            c += weight[t] * row[2 * stride + t];
            d += weight[t] * row[3 * stride + t];
        }
        const double sums[4] = {a, b, c, d};
        for (int i = 0; i < 4 && j + i < count; i++) out[j + i] += sums[i];
    }
}

/* row += the gradient of a sum whose derivatives by the state, the residual and ln L are given.
 * Any of the three may be NULL. */
static inline void add_gradient(rv_garch_work *w, ptrdiff_t first, int n, const double *by_state,
                                const double *by_residual, const double *by_power, double *row) {
    if (by_state) add_dots(by_state, w->gradients, w->stride, w->at.dynamic, n, row);
    for (int j = 0; by_residual && j < w->terms; j++)
        row[j] -= rv_dot(by_residual, move_row(w, j, first), n);
    if (by_power && w->data.form.free_gamma)
        row[w->at.gamma] += rv_dot(by_power, w->block.by_gamma, n);
}

#endif
