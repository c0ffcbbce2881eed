/* The functions of vmath.h over arrays, so that each build of them can be checked. */
#ifndef RV_SIMD_H
#define RV_SIMD_H

#include "simd/isa.h"

typedef struct {
    /* Four rows of n: log, exp, sin_quarter and inverse_sqrt. */
    void (*elementary)(const double *x, ptrdiff_t n, double *out);
} rv_simd_api;

RV_DISPATCH(rv_simd_api, rv_simd)

#endif
