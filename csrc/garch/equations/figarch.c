/* Baillie, Bollerslev and Mikkelsen's FIGARCH: squared shocks, weighted by long_memory.c. */
enum { NEWS_EXTRAS = 0 };
#include "garch/equations/loops.h"

RV_INLINE news_terms news_at(double shock, const double *extra) {
    (void)extra;
    return (news_terms){shock * shock, 0, {{2 * shock}, {2}}};
}

RV_EQUATION(figarch, .link = &garch_long_memory, .own = 3);
