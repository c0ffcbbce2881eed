/* The drift given h: weighted least squares. */
#include "mcmc/draws.h"

void sv_draw_drift(chain *c) {
    const int terms = c->model.terms;
    const ptrdiff_t length = c->length;
    const mean_terms mean = mean_terms_of(c, c->params);
    const double *x = c->x;
    double *weight = c->scratch[0], *weighted = c->scratch[1];
    double *matrix = c->normal_equations, *right = matrix + (ptrdiff_t)terms * terms;
    RV_SIMD
    for (ptrdiff_t i = 0; i < length; i++) weight[i] = rv_exp(-mean_at(mean, i) - x[i]);
    for (int k = 0; k < terms; k++) {
        const double *term = c->basis + k * length;
        RV_SIMD
        for (ptrdiff_t i = 0; i < length; i++) weighted[i] = weight[i] * term[i];
        right[k] = rv_dot(weighted, c->change, length);
        for (int l = 0; l <= k; l++)
            matrix[k * terms + l] = rv_dot(weighted, c->basis + l * length, length);
        matrix[k * terms + k] += 1 / (c->model.drift_sd * c->model.drift_sd);
    }
    factorise(terms, matrix, right);
    draw_from_factor(c, terms, matrix, right, c->params + RV_SV_PARAMS);
    sv_square_residuals(c);
}
