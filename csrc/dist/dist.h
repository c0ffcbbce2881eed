/* The distribution of the standardised shock z = e / sd, as a table of functions. Each family is
 * one file of this folder, named in meson.build; loops.h says what it supplies. */
#ifndef RV_DIST_H
#define RV_DIST_H

#include "dist/jet.h"
#include "random/streams.h"

/* Short enough for a block's rows to stay in the first-level cache, longer than any order, and not
 * a power of two, at which the rows would compete for the same cache sets. */
enum { BLOCK = 160, RV_MOST_SHAPES = 2 };
typedef double block_row[BLOCK];

/* What a term of the likelihood depends on: ln(variance) at a fixed residual, the residual in
 * units of sd, and the shape parameters. Second derivatives are kept for each pair i >= j. */
enum { BY_VARIANCE, BY_RESIDUAL, BY_SHAPE, CHANNELS = BY_SHAPE + RV_MOST_SHAPES };
#define PAIR(i, j) ((i) * ((i) + 1) / 2 + (j))

typedef struct {
    block_row value; /* leaves out -ln(sd), though the derivatives include it */
    block_row first[CHANNELS];
    block_row second[PAIR(CHANNELS, 0)];
} density_rows;

/* A log density that has fallen this far below its top in an interval counts for nothing. */
#define NEGLIGIBLE 30.0

/* A family at given shape parameters. */
typedef struct rv_dist {
    const struct rv_family *family;
    double shape[RV_MOST_SHAPES];
    jet constants[6]; /* the family's own */
    /* For quadrature in u, where z = mode + unit[side] sinh(u). The density is negligible beyond
     * sinh(u)^2 = growth (its value at the interval's top) + reach. */
    double mode, unit[2], growth, reach;
    int analytic; /* whether the density is smooth through its mode, with no pole within a unit */
} rv_dist;

/* One draw for each lane. Both paths of an antithetic pair see the same stream. */
typedef struct {
    rv_streams *streams;
    int lanes;
    ptrdiff_t count;    /* of earlier draws */
    const double *sign; /* -1 on the second path of a pair; NULL if there are no pairs */
    double *spare;      /* a row that is left alone from one draw to the next */
} rv_draws;

typedef struct rv_family {
    int shapes;
    /* Complete `dist` from its `shape`. Returns 0 if there is no such distribution. */
    int (*prepare)(rv_dist *dist);
    /* Over a block: with `full` every row, otherwise only `value` and `first[BY_VARIANCE]`. */
    void (*log_density)(const rv_dist *dist, const double *z, int n, int full, density_rows *out);
    /* One residual's density under each of many values of 1 / sd, and its mean by `weight`. */
    double (*mixture)(const rv_dist *dist, double e, const double *inverse_sd, const double *weight,
                      ptrdiff_t n, double *density);
    /* `weight` times the derivative of each log density by ln(variance), and the sum of the same
     * by the residual. */
    double (*mixture_gradient)(const rv_dist *dist, double e, const double *inverse_sd,
                               const double *weight, ptrdiff_t n, double *by_variance);
    void (*draw)(const rv_dist *dist, const rv_draws *draws, double *out);
} rv_family;

RV_INLINE int rv_dist_at(const rv_family *family, const double *shape, rv_dist *out) {
    out->family = family, out->analytic = 0;
    for (int i = 0; i < family->shapes; i++) out->shape[i] = shape[i];
    return family->prepare(out);
}

/* Reflect the second path of each pair about `centre`. */
RV_INLINE void rv_mirror(const rv_draws *draws, double centre, double *row) {
    if (!draws->sign) return;
    RV_SIMD
    for (int i = 0; i < draws->lanes; i++) row[i] = centre + draws->sign[i] * (row[i] - centre);
}

typedef struct {
    density_rows node;
    block_row z, low[2], width[2], share, weight, peak, mass;
} interval_rows;

/* As `log_density`, for the mean density over an interval of `width` around each z. */
#define rv_rounded_density RV_NAME(rv_rounded_density)
void rv_rounded_density(const rv_dist *dist, const double *z, const double *width, int n, int full,
                        density_rows *out, interval_rows *scratch);

/* Its values for two intervals, for a filter that needs them before it can take its next step. */
#define rv_rounded_pair RV_NAME(rv_rounded_pair)
void rv_rounded_pair(const rv_dist *dist, const double z[2], const double width[2],
                     density_rows *out, interval_rows *scratch);

typedef struct {
    const rv_family *(*named)(const char *name); /* NULL if there is none */
    /* Rows of n log densities and of their derivatives by ln(variance); `width` may be NULL. */
    void (*evaluate)(const rv_dist *dist, const double *z, const double *width, ptrdiff_t n,
                     double *out);
} rv_dist_api;

RV_DISPATCH(rv_dist_api, rv_distributions)

#endif
