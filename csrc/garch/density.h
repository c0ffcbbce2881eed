/* Log densities of the standardised shock z = e / sd, with derivatives, over one block. */
#ifndef RV_GARCH_DENSITY_H
#define RV_GARCH_DENSITY_H

#include "garch/garch.h"
#include "garch/jet.h"

/* Short enough for a block's rows to stay in the first-level cache, longer than any order, and not
 * a power of two, at which the rows would compete for the same cache sets. */
enum { BLOCK = 160 };
typedef double block_row[BLOCK];

/* What a term of the likelihood depends on: ln(variance) at a fixed residual, the residual in
 * units of sd, and the distribution's parameters. */
enum { BY_VARIANCE, BY_RESIDUAL, BY_TAIL, BY_SKEW, CHANNELS };

/* Second derivatives are kept for each pair of channels i >= j. */
#define PAIR(i, j) ((i) * ((i) + 1) / 2 + (j))

typedef struct {
    block_row value; /* leaves out -ln(sd), though the derivatives include it */
    block_row first[CHANNELS];
    block_row second[PAIR(CHANNELS, 0)];
} density_rows;

/* ln f(z) = constant - power ln(1 + y^2), with y = slope z + offset on each side of the mode. */
typedef struct {
    int dist;
    jet constant, power, slope[2], offset[2];
} density_dist;

typedef struct {
    density_rows node;
    block_row z, low[2], width[2], weight, peak, mass;
} interval_rows;

#define density_prepare RV_NAME(density_prepare)
#define density_at RV_NAME(density_at)
#define density_over RV_NAME(density_over)

/* `shape` holds 1 / nu and the skew, as far as the distribution has them. */
void density_prepare(int dist, const double *shape, density_dist *out);

/* With `full` every row of the distribution; otherwise only `value` and `first[BY_VARIANCE]`. */
void density_at(const density_dist *dist, const double *z, int n, int full, density_rows *out);

/* The same for the mean density over z +- tick / (2 sd), given the row of 1 / sd. */
void density_over(const density_dist *dist, const double *z, const double *inverse_sd, double tick,
                  int n, int full, density_rows *out, interval_rows *scratch);

#endif
