/* Local-constant and local-linear smoothers, and the GARCH model that is built from them. */
#ifndef RV_SMOOTH_H
#define RV_SMOOTH_H

#include "smooth/additive.h"
#include "smooth/cascade.h"
#include "smooth/gauss.h"

typedef struct {
    /* Fill `cells` and `slot` for points that all lie in the first `size` cells, and return the
     * number occupied. `table` is scratch for `size` entries. */
    ptrdiff_t (*gauss_group)(const rv_lattice *points, int32_t *table, ptrdiff_t size,
                             double *cells, int32_t *slot);
    /* A series is RV_GAUSS_TERMS doubles. Each cell has one for the weights, then one for each
     * response. `moments` and `series` must start at zero. */
    void (*gauss_moments)(const rv_gauss_data *data, double *moments);
    void (*gauss_series)(const rv_gauss_data *data, const double *moments, const rv_lattice *points,
                         double *series);
    /* The fit (a row for each response) and the kernel mass at points `first` to `last`. With
     * `gap` >= 0 the points are the data, and each leaves out those within `gap` rows of it.
     * `scratch` holds (2 responses + 5) RV_GAUSS_BLOCK doubles. */
    void (*gauss_fit)(const rv_gauss_data *data, const double *series, const rv_lattice *points,
                      int degree, ptrdiff_t gap, ptrdiff_t first, ptrdiff_t last, double *fit,
                      double *mass, double *scratch);

    /* Knots and their radii, `fineness` knots to a radius or as near as RV_MAX_KNOTS allows. A
     * radius reaches about the share `span` of the data. `scratch` holds 2 n + 2 doubles. */
    int (*place_knots)(const double *sorted, ptrdiff_t n, double span, double fineness,
                       double *knots, double *radius, double *scratch);
    /* For two or more finite knots, in order. */
    void (*build_guide)(const double *knots, int count, rv_guide *guide);
    /* Points beyond the knots count as on the nearest, and NaN as on the first. */
    void (*locate)(const rv_guide *guide, const double *x, ptrdiff_t n, int32_t *cell,
                   double *share);
    ptrdiff_t (*additive_workspace)(rv_additive *model); /* in doubles */
    void (*additive_prepare)(rv_additive *model, double *workspace);
    /* `curves`, a row of all the knots, holds a first guess and receives components of weighted
     * mean zero. Returns the number of sweeps, or -1 if the last still moved them by more than
     * `tolerance` of their size. */
    int (*additive_fit)(const rv_additive *model, const double *y, double tolerance, int max_sweeps,
                        double *intercept, double *curves, double *fitted);
    /* For each observation, its weight in axis j's smooth at itself. */
    void (*additive_leverage)(const rv_additive *model, int j, double *out);

    /* Fill the rows of n variances after the pilot's. `rate` is the one before each change. The
     * first change, with nothing before it, keeps the pilot's variance. */
    void (*cascade_filter)(const rv_cascade *model, const double *residual, const double *rate,
                           ptrdiff_t n, double *rows);
    rv_stepper (*cascade_stepper)(const rv_cascade *model);
} rv_smooth_api;

RV_DISPATCH(rv_smooth_api, rv_smooth)

#endif
