/* Additive regression by backfitting, with tricube kernels over the nearest neighbours.
 *
 * Each component is linear between knots and constant beyond them. The knots are observations,
 * spaced by a fixed share of the kernel's local radius, so they crowd where the data do and thin
 * out in the tails. Each observation's weight is shared between the knots on either side of it, and
 * a banded matrix takes the sums at the knots to the fit there. */
#ifndef RV_SMOOTH_ADDITIVE_H
#define RV_SMOOTH_ADDITIVE_H

#include <stdint.h>

#include "simd/isa.h"

enum { RV_MAX_KNOTS = 1024, RV_MAX_AXES = 8, RV_BAND_ROWS = 16, RV_GUIDE_SIZE = 2048 };

/* A table that finds a point among knots in about one step. */
typedef struct {
    const double *knots;
    int count, shift;
    double centre, knee; /* the middle and the length of the densest stretch of knots */
    int64_t lowest;
    int16_t first[RV_GUIDE_SIZE]; /* for each bucket, the first cell that its points can lie in */
} rv_guide;

/* A covariate. Observation t lies share[t] of the way from knot cell[t] to the next. */
typedef struct {
    int count; /* of knots; at least two */
    const double *knots, *radius;
    const int32_t *cell;
    const double *share;
} rv_axis;

/* An axis under given weights. Rows over the knots are padded with zeros to `width`. */
typedef struct {
    int start, width;       /* `start` is its place in a row of all the axes' knots */
    double *line, *centred; /* the covariate less its mean: at each knot, and each observation */
    double *mass, *moment;  /* at each knot, the weight, and the weight times `centred` */
    double *overlap;        /* in each cell, the weight times share times (1 - share) */
    double *own;            /* at each knot, what a unit of weight there adds to the fit there */
    double square;          /* the weighted sum of squares of `centred` */
    double freedom;         /* the smoother's trace, less one for the constant */
    /* Times the total weight, in blocks of RV_BAND_ROWS rows. A block holds the columns in its
     * `band`, one after another. Single precision is ample, and keeps three in the cache. */
    float *matrix;
    int16_t band[RV_MAX_KNOTS / RV_BAND_ROWS][2];
} rv_term;

/* The caller sets the first five members, and `additive_prepare` the rest. */
typedef struct {
    ptrdiff_t n;
    int axes, degree;
    const double *weight;
    rv_axis axis[RV_MAX_AXES];

    int knots;    /* of all the axes */
    double total; /* of the weights */
    rv_term term[RV_MAX_AXES];
    double gram[RV_MAX_AXES][RV_MAX_AXES]; /* L D L' of the centred covariates' products */
    double *scratch;
} rv_additive;

#endif
