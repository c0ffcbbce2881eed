/* GARCH: the size of a shock is its square, and the side that of its negative part. */
enum { USES_TAIL = 0 };
#include "garch/equations/loops.h"

RV_INLINE news_terms news_at(double shock, double tail) {
    (void)tail;
    const double fall = rv_min(shock, 0);
    return (news_terms){
        shock * shock, fall * fall, {{2 * shock, 2 * fall}, {2, shock < 0 ? 2. : 0}}};
}

RV_EQUATION(garch, &garch_linear, 0);
