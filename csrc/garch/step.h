/* The model's step, on rows. The likelihood runs it along time and the simulation across paths. */
#ifndef RV_GARCH_STEP_H
#define RV_GARCH_STEP_H

#include "garch/garch.h"

#define MEAN_ABS_NORMAL 0.7978845608028654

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

/* `square` is the squared shock, raw or scaled, and `shock` gives its sign. */
RV_INLINE void garch_news(double shock, double square, double *size, double *side) {
    *size = square;
    *side = shock < 0 ? square : 0;
}

RV_INLINE void egarch_news(double z, double *size, double *side) {
    *size = fabs(z) - MEAN_ABS_NORMAL;
    *side = z;
}

/* out += the news of lags 1 to p. The rows of lag i start `(i - 1) * stride` after those given. */
RV_INLINE void garch_add_news(const rv_garch_form *form, const double *theta, const double *size,
                              const double *side, ptrdiff_t stride, double *out, ptrdiff_t n) {
    const rv_garch_layout at = rv_garch_layout_of(form);
    for (int i = 0; i < form->p; i++) {
        rv_add_scaled(out, theta[at.alpha + i], size + i * stride, n);
        if (form->asymmetric) rv_add_scaled(out, theta[at.asym + i], side + i * stride, n);
    }
}

/* out += the states of lags 1 to q, laid out likewise. */
RV_INLINE void garch_add_memory(const rv_garch_form *form, const double *theta, const double *state,
                                ptrdiff_t stride, double *out, ptrdiff_t n) {
    const rv_garch_layout at = rv_garch_layout_of(form);
    for (int i = 0; i < form->q; i++) rv_add_scaled(out, theta[at.beta + i], state + i * stride, n);
}

#endif
