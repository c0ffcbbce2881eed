/* Kitagawa's filter and smoother for a variance that moves on a grid.
 *
 * The state is one of up to two regimes and a node, which move independently, the node by a
 * banded matrix or else with leverage. Observation t has a given distribution, with mean zero and
 * variance scale[t] * variance[regime][node] + rounding.
 *
 * A distribution has a row for each regime, of `stride` numbers: the nodes, then zeros up to a
 * whole tile.
 */
#ifndef RV_FILTER_H
#define RV_FILTER_H

#include "dist/dist.h"

enum { RV_TILE = 8 };

/* Row i holds the chances of moving from node i to nodes first[i], first[i] + 1 and so on. */
typedef struct {
    ptrdiff_t nodes, width;
    const ptrdiff_t *first;
    const double *values;
} rv_band;

/* A banded matrix cut into strips of RV_TILE outputs. Strip k reads the inputs from low[k] on, and
 * its weights, RV_TILE for each input, lie between offset[k] and offset[k + 1]. */
typedef struct {
    ptrdiff_t count;
    ptrdiff_t *low, *offset;
    double *weights;
} rv_strips;

typedef struct {
    int regimes;
    ptrdiff_t nodes, stride;
    rv_strips onward, back; /* the node's matrix, and its transpose */
    const double *switching;
    const double *variance; /* shaped as a distribution, and positive in the padding too */
} rv_grid;

/* In place of the band: node i, counted from the middle, moves by a normal distribution with mean
 * keep i + push u and standard deviation `spread`, cut at `reach` nodes from that mean. With z the
 * date's `shock` over the state's standard deviation, u = z sqrt((1 + tail) / (1 + tail (z^2 -
 * 2))).
 */
typedef struct {
    const double *shock;
    double keep, push, spread, reach, tail;
} rv_leverage;

typedef struct {
    const double *residual;
    const double *scale; /* NULL for ones */
    double rounding;
    const rv_dist *dist;
    const rv_leverage *leverage; /* NULL for none */
} rv_observations;

/* What to record of each date's distribution. Outputs have a row for each date. */
typedef struct {
    ptrdiff_t functions;
    const double *values; /* each function at every state, shaped as a distribution */
    double *means;

    /* Quantiles treat a node's mass as spread evenly over its cell. `points` are increasing
     * values of some quantity, and cells[regime][k] counts that regime's cells below point k. */
    ptrdiff_t levels, size;
    const double *probabilities, *points, *cells;
    double *quantiles;
} rv_summary;

/* Any member may be NULL. */
typedef struct {
    double *loglik, *variance; /* for each date, given earlier ones */
    double *last;              /* the filtered distribution at the last date of the call */
    double *edges; /* for each date, the filtered mass on the lowest node and on the highest */
    const rv_summary *summary;
} rv_filtered;

/* Derivatives of the log-likelihood. All but `residual`, `shock` and `leverage` are by the
 * logarithm of their input. */
typedef struct {
    double *strips; /* shaped as onward.weights; `counts` finishes it */
    double *switching, *variance;
    double *initial, *residual; /* these two are written, the others added to */
    double *scale, *shock;
    double *leverage; /* by keep, push and the logarithm of spread */
} rv_grid_derivatives;

typedef struct {
    /* Fill `low` and `offset`. Then `weights` needs offset[count] zeros, for `pack` to fill. */
    void (*measure)(const rv_band *band, int transposed, rv_strips *strips);
    void (*pack)(const rv_band *band, int transposed, rv_strips *strips);
    /* The expected number of each of the band's moves, from rv_grid_derivatives.strips. */
    void (*counts)(const rv_band *band, const rv_strips *onward, const double *sums, double *out);
    /* In doubles, for `forward` (no dates) or for `backward` over so many dates. */
    ptrdiff_t (*workspace)(const rv_grid *grid, ptrdiff_t dates);
    /* Filter dates `first` to `first + count`, moving `pmf` from the prediction of the first to
     * that of the date after the last. Returns their log-likelihood. */
    double (*forward)(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                      ptrdiff_t count, double *pmf, const rv_filtered *out, double *workspace);
    /* Smooth the same dates, given the prediction of the first. Blocks run latest first, and
     * `ratio` carries the smoothed distribution over the predicted one from each to the next; it is
     * not read for the `latest`. `summary` and `derivatives` may be NULL. Returns the
     * log-likelihood. */
    double (*backward)(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                       ptrdiff_t count, const double *pmf, int latest, double *ratio,
                       const rv_summary *summary, const rv_grid_derivatives *derivatives,
                       double *workspace);
} rv_filter_api;

RV_DISPATCH(rv_filter_api, rv_filter)

#endif
