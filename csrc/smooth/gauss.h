/* Regression with a Gaussian kernel of fixed bandwidth, in time linear in the sample.
 *
 * The line is cut into cells a quarter of a bandwidth wide, of which only the occupied ones are
 * kept. A cell's observations are replaced by their first moments about its centre. These give the
 * Taylor series of every kernel sum about the centre of any other cell (the fast Gauss transform),
 * and the series' first two derivatives give the sums that a local line needs. */
#ifndef RV_SMOOTH_GAUSS_H
#define RV_SMOOTH_GAUSS_H

#include <stdint.h>

#include "simd/isa.h"

enum {
    RV_GAUSS_TERMS = 12, /* in each series */
    RV_GAUSS_CELLS = 4,  /* to a bandwidth */
    RV_GAUSS_REACH = 44, /* in cells; the kernel is under 1e-25 beyond */
    RV_GAUSS_BLOCK = 256
};

/* Points sorted into cells. Cell c covers [c, c + 1) of (x - origin) * scale. */
typedef struct {
    ptrdiff_t n, count;
    const double *x;
    double origin, scale;
    const double *cells; /* the `count` occupied ones, ascending */
    const int32_t *slot; /* for each point, its position in `cells` */
} rv_lattice;

typedef struct {
    rv_lattice at;
    int responses;
    const double *weight, *y; /* a row of n, and `responses` rows of n */
    const double *fallback;   /* each response's value where there is no mass */
    double least_mass;
} rv_gauss_data;

#endif
