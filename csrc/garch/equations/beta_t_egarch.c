/* Harvey and Chakravarty's Beta-t-EGARCH. With g = (nu + 1) z^2 / (nu - 2 + z^2), the size of a
 * shock z is g - 1, which is twice the t's score by ln(variance), and the side is g with z's sign.
 */
enum { NEWS_EXTRAS = 1 }; /* the distribution's 1 / nu */
#include "garch/equations/loops.h"

#define BOTH(derivative) {derivative, sign * (derivative)}

RV_INLINE news_terms news_at(double z, const double *extra) {
    const double tail = *extra;
    const double square = z * z, sign = z < 0 ? -1. : 1, inverse = 1 / (1 + tail * (square - 2));
    const double g = (1 + tail) * square * inverse, twice = inverse * inverse;
    const double by_square = (1 + tail) * (1 - 2 * tail) * twice;
    const double by_tail = square * (3 - square) * twice, fade = -2 * (square - 2) * inverse;
    return (news_terms){
        g - 1,
        sign * g,
        {
            [BY_SHOCK] = BOTH(2 * z * by_square),
            [BY_SHOCK_TWICE] = BOTH(by_square * (2 - 8 * square * tail * inverse)),
            [BY_EXTRA] = BOTH(by_tail),
            [BY_SHOCK_AND_EXTRA] = BOTH(2 * z * (fade * by_square - (1 + 4 * tail) * twice)),
            [BY_EXTRAS] = BOTH(fade * by_tail),
        },
    };
}

RV_EQUATION(beta_t_egarch, .link = &garch_logarithmic, .run_chain = run_chain);
