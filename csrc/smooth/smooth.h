/* Local-constant and local-linear smoothers. */
#ifndef RV_SMOOTH_H
#define RV_SMOOTH_H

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
} rv_smooth_api;

RV_DISPATCH(rv_smooth_api, rv_smooth)

#endif
