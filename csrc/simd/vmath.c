#include "simd/vmath.h"

#include "simd/simd.h"

static void elementary(const double *x, ptrdiff_t n, double *logs, double *exps, double *sines) {
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        logs[t] = rv_log(x[t]);
        exps[t] = rv_exp(x[t]);
        sines[t] = rv_sin_quarter(x[t]);
    }
}

const rv_simd_api RV_NAME(rv_simd) = {elementary};
