/* What the files of this folder share. */
#ifndef RV_FILTER_WORK_H
#define RV_FILTER_WORK_H

#include "filter/filter.h"

/* Smaller chances count as zero. Together these limits keep every product clear of subnormal
 * numbers, on which a CPU is a hundred times slower. */
#define LEAST_MOVE 1e-40
#define LEAST_MASS 1e-120

/* A strip's inputs come in one or more groups of this many. */
enum { GROUP = 4 };

/* The parts of the workspace, each the size of a distribution. */
typedef struct {
    double *share, *root; /* the variance's share in itself plus the rounding, and 1 / sd */
    double *gain, *filtered, *spare, *pmf, *weights;
    double *rest; /* whatever follows */
} filter_work;

enum { WORK_PMFS = 7 };

RV_INLINE ptrdiff_t pmf_size(const rv_grid *grid) { return grid->regimes * grid->stride; }

/* Distributions are whole tiles, so their sums are kept lane by lane and end here. */
RV_INLINE double tile_sum(const double *a) {
    return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
}

/* An observation over its scale. */
typedef struct {
    double inverse_root, residual;
} observation;

static inline void set_precisions(const rv_grid *grid, const filter_work *w, double rounding) {
    const double *variance = grid->variance;
    double *share = w->share, *root = w->root;
    RV_SIMD
    for (ptrdiff_t j = 0; j < pmf_size(grid); j++) {
        const double precision = 1 / (variance[j] + rounding);
        share[j] = variance[j] * precision, root[j] = sqrt(precision);
    }
}

/* Also brings the precisions up to date. */
RV_INLINE observation observe(const rv_grid *grid, const rv_observations *data,
                              const filter_work *w, ptrdiff_t t) {
    if (!data->scale) return (observation){1, data->residual[t]};
    const double inverse = 1 / data->scale[t], inverse_root = sqrt(inverse);
    if (data->rounding > 0) set_precisions(grid, w, data->rounding * inverse);
    return (observation){inverse_root, data->residual[t] * inverse_root};
}

#define band_measure RV_NAME(rv_band_measure)
#define band_pack RV_NAME(rv_band_pack)
#define band_counts RV_NAME(rv_band_counts)
#define band_apply RV_NAME(rv_band_apply)
#define band_add_outer RV_NAME(rv_band_add_outer)
#define leverage_apply RV_NAME(rv_leverage_apply)
#define leverage_look_ahead RV_NAME(rv_leverage_look_ahead)
#define filter_prepare RV_NAME(rv_filter_prepare)
#define filter_step RV_NAME(rv_filter_step)
#define filter_forward RV_NAME(rv_filter_forward)
#define filter_backward RV_NAME(rv_filter_backward)
#define filter_summarise RV_NAME(rv_filter_summarise)

void band_measure(const rv_band *band, int transposed, rv_strips *strips);
void band_pack(const rv_band *band, int transposed, rv_strips *strips);
void band_counts(const rv_band *band, const rv_strips *onward, const double *sums, double *out);
/* Multiply each regime's row of a distribution by the matrix. Callers alternate the strips' order
 * by the date, so that a matrix too large for the first cache starts with the part that is still
 * there. */
void band_apply(const rv_strips *strips, int regimes, ptrdiff_t date, const double *in,
                double *out);
/* Add the outer products of `rows` pairs of rows to `sums`, within the strips. */
void band_add_outer(const rv_strips *strips, ptrdiff_t rows, const double *in, const double *out,
                    double *sums);

/* Move date t's filtered distribution on a date, into `pmf`. */
void leverage_apply(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                    ptrdiff_t t, const double *filtered, double *pmf);
/* The mean of the next date's `ratio` from each state of date t, and that move's derivatives. */
void leverage_look_ahead(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                         ptrdiff_t t, const double *filtered, const double *ratio, double *ahead,
                         const rv_grid_derivatives *derivatives);

filter_work filter_prepare(const rv_grid *grid, const rv_observations *data, double *memory);
/* Weigh the prediction `pmf` by date t, then move it on a date. `gain` is `filtered` over the
 * prediction. Returns the log density. */
double filter_step(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                   ptrdiff_t t, double *pmf, double *gain, double *filtered);
double filter_forward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                      ptrdiff_t count, double *pmf, const rv_filtered *out, double *workspace);
double filter_backward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                       ptrdiff_t count, const double *pmf, int latest, double *ratio,
                       const rv_summary *summary, const rv_grid_derivatives *derivatives,
                       double *workspace);
void filter_summarise(const rv_grid *grid, const rv_summary *summary, ptrdiff_t t,
                      const double *pmf, double *spare);

#endif
