/* The Euler path engine. It owns the draws, the drift, the rule at zero and the output; a model
 * supplies an rv_stepper. Paths advance in tiles of RV_LANES, one path in each lane. */
#ifndef RV_PATHS_H
#define RV_PATHS_H

#include "random/streams.h"

typedef double rv_row[RV_LANES];

/* What a stepper sees of a tile. Every row has `lanes` entries in use. */
typedef struct {
    int lanes;
    ptrdiff_t step;     /* counted from 0; the same through a step's substeps */
    const double *rate; /* finite: the start of the substep in `variance`, its end in `absorb` */
    const double *innovation; /* this substep's draw, of unit variance */
    const double *shock;      /* innovation times standard deviation; set before `absorb` */
    rv_row *normals;          /* the stepper's own fresh standard normals */
    rv_row *uniforms;         /* and its own fresh uniforms */
    rv_row *state;            /* the stepper's own rows; on an exploded path they may hold NaN */
    const rv_streams *streams;
    uint64_t substep; /* counted from 0 over the whole path */
} rv_tile;

/* A seed for draws that a lane needs only now and then. It leaves the lane's stream as it is. */
RV_INLINE uint64_t rv_side_seed(const rv_tile *tile, int lane) {
    return rv_splitmix(tile->streams->a[lane], tile->substep);
}

typedef struct {
    const void *model;
    int state_rows, normals, uniforms;
    /* Write the variance of the coming substep's change. */
    void (*variance)(const void *model, const rv_tile *tile, double *out);
    /* Move the state past that substep. May be NULL. */
    void (*absorb)(const void *model, const rv_tile *tile);
    /* Add a drift that rv_path_plan cannot express to `out`, for one substep. May be NULL. */
    void (*drift)(const void *model, const rv_tile *tile, double *out);
    /* Replace innovations by others of mean 0 and variance 1 that cannot cross zero. `expected` is
     * where the drift alone takes rate + shift. May be NULL; unused if paths are free at zero. */
    void (*keep_positive)(const void *model, const rv_tile *tile, const double *expected,
                          const double *variance, double *innovation);
    /* Put together a change that is more than one scaled innovation, and rewrite the innovation as
     * that change less its mean, over its standard deviation. May be NULL. */
    void (*compose)(const void *model, const rv_tile *tile, const double *variance,
                    double *innovation);
} rv_stepper;

enum { RV_FREE, RV_REFLECT, RV_FLOOR };

typedef struct {
    ptrdiff_t horizon;
    int substeps, antithetic, at_zero, own_drift;
    uint64_t key[3];
    double start, shift;
    double limit; /* a path explodes when its rate or its volatility passes this in size */
    int bounded;  /* whether rates are held between `lowest` and `highest`; one may be infinite */
    double lowest, highest;

    /* Each path starts from one of `choices` rows of `initial`, picked by `cumulative` weight. */
    ptrdiff_t choices;
    const double *initial, *cumulative;

    /* The drift of a whole step: offset[step] + slope r + quad r^2 + inv / (r + shift) and the
     * lagged changes, of which `recent` lists the last observed ones, newest first. */
    const double *offset, *ar, *recent;
    double slope, quad, inv;
    int lags;
    double premium; /* added to each substep's innovation, to change the measure */

    const struct rv_dist *dist;
    /* Innovations to resample instead, if there are any: in order of time, and their places from
     * the least to the greatest. A path takes `block` of them in a row, and the first follows the
     * last. */
    const double *pool;
    const ptrdiff_t *order;
    ptrdiff_t pool_size, block;
} rv_path_plan;

/* Rows are steps, `stride` apart; column 0 is the call's first path. */
typedef struct {
    ptrdiff_t stride;
    double *rates;      /* horizon + 1 rows */
    double *volatility; /* horizon rows, or NULL */
    unsigned char *exploded;
    double *pushed; /* for each step, what the rule at zero added, summed over paths */
} rv_path_output;

typedef struct {
    ptrdiff_t (*workspace)(const rv_stepper *stepper, const rv_path_plan *plan); /* in doubles */
    /* Paths `first` to `first + count`. `first` is a multiple of RV_LANES. */
    void (*run)(const rv_stepper *stepper, const rv_path_plan *plan, ptrdiff_t first,
                ptrdiff_t count, const rv_path_output *output, double *workspace);
    /* The first step's variance from each of `choices` starting states, with every draw at its
     * median. The workspace is that of a plan with no lags. */
    void (*first_variances)(const rv_stepper *stepper, const double *initial, ptrdiff_t choices,
                            double rate, double *out, double *workspace);
} rv_paths_api;

RV_DISPATCH(rv_paths_api, rv_paths)

#endif
