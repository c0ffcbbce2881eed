#include "simd/vmath.h"

#include "simd/simd.h"

static void elementary(const double *x, ptrdiff_t n, double *out) {
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        out[t] = rv_log(x[t]);
        out[n + t] = rv_exp(x[t]);
        out[2 * n + t] = rv_sin_quarter(x[t]);
        out[3 * n + t] = rv_inverse_sqrt(x[t]);
    }
}

const rv_simd_api RV_NAME(rv_simd) = {elementary};
