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

/* Eight sums for each of a few rows stay in registers, and hide each other's latency. */
RV_INLINE void add_few_dots(const double *weight, const double *rows, ptrdiff_t stride, int count,
                            int n, double *out) {
    double sums[5][8] = {{0}};
    const int whole = n / 8 * 8;
    for (int t = 0; t < whole; t += 8)
        for (int j = 0; j < count; j++) {
            RV_SIMD
            for (int l = 0; l < 8; l++) sums[j][l] += weight[t + l] * rows[j * stride + t + l];
        }
    for (int j = 0; j < count; j++) {
        const double *s = sums[j];
        double total = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        for (int t = whole; t < n; t++) total += weight[t] * rows[j * stride + t];
        out[j] += total;
    }
}

/* out[j] += weight . (row j) for `count` rows. */
static RV_CALLED void add_dots(const double *weight, const double *rows, ptrdiff_t stride,
                               int count, int n, double *out) {
    for (; count > 5; count -= 4, rows += 4 * stride, out += 4)
        add_few_dots(weight, rows, stride, 4, n, out);
    switch (count) { /* literal counts, so that each case compiles to its own loop */
    case 5: add_few_dots(weight, rows, stride, 5, n, out); break;
    case 4: add_few_dots(weight, rows, stride, 4, n, out); break;
    case 3: add_few_dots(weight, rows, stride, 3, n, out); break;
    case 2: add_few_dots(weight, rows, stride, 2, n, out); break;
    default: add_few_dots(weight, rows, stride, 1, n, out);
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
