/* GARCH: the size of a shock is its square, and the side that of its negative part. */
enum { NEWS_EXTRAS = 0 };
#include "garch/equations/loops.h"

RV_INLINE news_terms news_at(double shock, const double *extra) {
    (void)extra;
    const double fall = rv_min(shock, 0);
    return (news_terms){
        shock * shock, fall * fall, {{2 * shock, 2 * fall}, {2, shock < 0 ? 2. : 0}}};
}

RV_EQUATION(garch, .link = &garch_linear);
