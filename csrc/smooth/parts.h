/* The functions that this folder's files share; smooth.h describes those in the table. */
#ifndef RV_SMOOTH_PARTS_H
#define RV_SMOOTH_PARTS_H

#include "simd/vmath.h"
#include "smooth/smooth.h"

#define gauss_group RV_NAME(rv_gauss_group)
#define gauss_moments RV_NAME(rv_gauss_moments)
#define gauss_series RV_NAME(rv_gauss_series)
#define gauss_fit RV_NAME(rv_gauss_fit)
#define place_knots RV_NAME(rv_place_knots)
#define bin RV_NAME(rv_bin)
#define additive_leverage RV_NAME(rv_additive_leverage)
#define cascade_filter RV_NAME(rv_cascade_filter)
#define cascade_stepper RV_NAME(rv_cascade_stepper)
#define build_guide RV_NAME(rv_build_guide)
#define locate RV_NAME(rv_locate)
#define add_curve RV_NAME(rv_add_curve)
#define additive_workspace RV_NAME(rv_additive_workspace)
#define additive_prepare RV_NAME(rv_additive_prepare)
#define additive_fit RV_NAME(rv_additive_fit)

ptrdiff_t gauss_group(const rv_lattice *points, int32_t *table, ptrdiff_t size, double *cells,
                      int32_t *slot);
void gauss_moments(const rv_gauss_data *data, double *moments);
void gauss_series(const rv_gauss_data *data, const double *moments, const rv_lattice *points,
                  double *series);
void gauss_fit(const rv_gauss_data *data, const double *series, const rv_lattice *points,
               int degree, ptrdiff_t gap, ptrdiff_t first, ptrdiff_t last, double *fit,
               double *mass, double *scratch);

int place_knots(const double *sorted, ptrdiff_t n, double span, double fineness, double *knots,
                double *radius, double *scratch);
void build_guide(const double *knots, int count, rv_guide *guide);
void locate(const rv_guide *guide, const double *x, ptrdiff_t n, int32_t *cell, double *share);
void add_curve(const double *values, const int32_t *cell, const double *share, ptrdiff_t n,
               double *out);
ptrdiff_t additive_workspace(rv_additive *model);
void additive_prepare(rv_additive *model, double *workspace);
int additive_fit(const rv_additive *model, const double *y, double tolerance, int max_sweeps,
                 double *intercept, double *curves, double *fitted);
void additive_leverage(const rv_additive *model, int j, double *out);
void cascade_filter(const rv_cascade *model, const double *residual, const double *rate,
                    ptrdiff_t n, double *rows);
rv_stepper cascade_stepper(const rv_cascade *model);

/* Each knot's share of weight times y, or of the weight alone if y is NULL, padded with zeros to
 * `width`. `scratch` holds four doubles for each knot. */
void bin(const rv_axis *axis, const double *weight, const double *y, ptrdiff_t n, double *sums,
         int width, double *scratch);

/* sums += what `bin` would give for a curve's values at the observations. */
RV_INLINE void add_binned_curve(const rv_term *term, int count, const double *curve, double *sums) {
    const double *mass = term->mass, *overlap = term->overlap;
    const int last = count - 1;
    sums[0] += mass[0] * curve[0] + overlap[0] * (curve[1] - curve[0]);
    RV_SIMD
    for (ptrdiff_t g = 1; g < last; g++)
        sums[g] += mass[g] * curve[g] + overlap[g] * (curve[g + 1] - curve[g]) -
                   overlap[g - 1] * (curve[g] - curve[g - 1]);
    sums[last] += mass[last] * curve[last] - overlap[last - 1] * (curve[last] - curve[last - 1]);
}

RV_INLINE double weighted_dot(const double *weight, const double *a, const double *b, ptrdiff_t n) {
    /* Explicit lanes: gcc leaves a marked reduction scalar in some of the loops around this. */
    double lanes[16] = {0}, total = 0;
    ptrdiff_t t = 0;
    for (; t + 16 <= n; t += 16) {
        RV_SIMD
        for (int i = 0; i < 16; i++) lanes[i] += weight[t + i] * a[t + i] * b[t + i];
    }
    for (; t < n; t++) total += weight[t] * a[t] * b[t];
    for (int i = 0; i < 8; i++) total += lanes[i] + lanes[i + 8];
    return total;
}

#endif
