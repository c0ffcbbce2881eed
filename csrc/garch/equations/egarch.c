/* Nelson's EGARCH: the size of a shock z is |z| - E|z| for a normal z, and the side is z. */
enum { NEWS_EXTRAS = 0 };
#include "garch/equations/loops.h"

#define MEAN_ABS_NORMAL 0.7978845608028654

RV_INLINE news_terms news_at(double shock, const double *extra) {
    (void)extra;
    return (news_terms){fabs(shock) - MEAN_ABS_NORMAL, shock, {{shock < 0 ? -1. : 1, 1}}};
}

RV_EQUATION(egarch, .link = &garch_logarithmic, .run_chain = run_chain, .centre = MEAN_ABS_NORMAL);
