/* Ding, Granger and Engle's APARCH: the size of a shock e is (|e| - asym e)^power. */
enum { ASYM, POWER, NEWS_EXTRAS };
#include "garch/equations/loops.h"

/* Below a power of 2 the curvature is infinite at zero. Its weight in the Hessian has a mean of
 * zero, so a shock under 1e-3, in the estimator's units, has its curvature damped. */
RV_INLINE news_terms news_at(double shock, const double *extra) {
    const double power = extra[POWER], sign = shock < 0 ? -1. : 1, tilt = 1 - extra[ASYM] * sign;
    const double base = rv_max(fabs(shock) * tilt, 1e-60), log_base = rv_log(base);
    const double size = rv_exp(power * log_base), by_shock = power * size * sign * tilt / base;
    const double lean = -sign / tilt, by_power = size * log_base;
    const double near = rv_max(fabs(shock), power < 2 ? 1e-3 : 1e-60);
    return (news_terms){
        size,
        0,
        {
            [BY_SHOCK] = {by_shock},
            [BY_SHOCK_TWICE] = {power * (power - 1) * size / (near * near)},
            [BY_EXTRA + ASYM] = {power * size * lean},
            [BY_EXTRA + POWER] = {by_power},
            [BY_SHOCK_AND_EXTRA + ASYM] = {power * by_shock * lean},
            [BY_SHOCK_AND_EXTRA + POWER] = {by_shock * (1 / power + log_base)},
            [BY_EXTRAS + PAIR(ASYM, ASYM)] = {power * (power - 1) * size * lean * lean},
            [BY_EXTRAS + PAIR(POWER, ASYM)] = {lean * (size + power * by_power)},
            [BY_EXTRAS + PAIR(POWER, POWER)] = {by_power * log_base},
        },
    };
}

RV_EQUATION(aparch, .link = &garch_power_link, .own = 2);
