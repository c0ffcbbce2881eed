/* What the files of this folder share. */
#ifndef RV_FILTER_WORK_H
#define RV_FILTER_WORK_H

#include "filter/filter.h"
#include "simd/vmath.h"

/* Smaller chances count as zero. Together these limits keep every product clear of subnormal
 * numbers, on which a CPU is a hundred times slower. */
#define LEAST_MOVE 1e-40
#define LEAST_MASS 1e-120
#define LEAST_EXPONENT (-280.0)

/* A strip's inputs come in groups of this many, each with a sum of its own to hide latency. */
enum { GROUP = 4 };

/* The parts of the workspace, each the size of a law. */
typedef struct {
    double *precision, *root; /* 1 / variance and its square root, where no date changes them */
    double *gain, *filtered, *spare, *law;
    double *rest; /* whatever follows */
    int separable;
} filter_work;

enum { WORK_LAWS = 6 };

RV_INLINE ptrdiff_t law_size(const rv_grid *grid) { return grid->regimes * grid->stride; }

/* out[s] = the sum over r of matrix[r * across + s * down] * in[r] */
RV_INLINE void mix_regimes(const rv_grid *grid, int across, int down, const double *in,
                           double *out) {
    const ptrdiff_t n = grid->stride;
    for (int s = 0; s < grid->regimes; s++) {
        const double *column = grid->switching + s * down, chance = column[0];
        RV_SIMD
        for (ptrdiff_t j = 0; j < n; j++) out[s * n + j] = chance * in[j];
        for (int r = 1; r < grid->regimes; r++)
            rv_add_scaled(out + s * n, column[r * across], in + r * n, n);
    }
}

#define band_measure RV_NAME(rv_band_measure)
#define band_pack RV_NAME(rv_band_pack)
#define band_counts RV_NAME(rv_band_counts)
#define band_apply RV_NAME(rv_band_apply)
#define band_add_outer RV_NAME(rv_band_add_outer)
#define filter_prepare RV_NAME(rv_filter_prepare)
#define filter_step RV_NAME(rv_filter_step)
#define filter_forward RV_NAME(rv_filter_forward)
#define filter_backward RV_NAME(rv_filter_backward)
#define filter_summarise RV_NAME(rv_filter_summarise)

void band_measure(const rv_band *band, int transposed, rv_strips *strips);
void band_pack(const rv_band *band, int transposed, rv_strips *strips);
void band_counts(const rv_band *band, const rv_strips *onward, const double *sums, double *out);
/* Multiply each of `rows` consecutive rows of a law by the matrix. */
void band_apply(const rv_strips *strips, int rows, const double *in, double *out);
/* Add the outer products of `rows` pairs of rows to `sums`, within the strips. */
void band_add_outer(const rv_strips *strips, ptrdiff_t rows, const double *in, const double *out,
                    double *sums);

filter_work filter_prepare(const rv_grid *grid, const rv_observations *data, double *memory);
/* Weigh the prediction `law` by date t, then move it on a date. `gain` is `filtered` over the
 * prediction. Returns the log density. */
double filter_step(const rv_grid *grid, const rv_observations *data, const filter_work *w,
                   ptrdiff_t t, double *law, double *gain, double *filtered);
double filter_forward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                      ptrdiff_t count, double *law, const rv_filtered *out, double *workspace);
void filter_backward(const rv_grid *grid, const rv_observations *data, ptrdiff_t first,
                     ptrdiff_t count, const double *law, int latest, double *ratio,
                     const rv_summary *summary, const rv_grid_slopes *slopes, double *workspace);
void filter_summarise(const rv_grid *grid, const rv_summary *summary, ptrdiff_t t,
                      const double *law, double *spare);

#endif
