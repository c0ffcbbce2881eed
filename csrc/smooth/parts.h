/* The functions that this folder's files share; smooth.h describes those in the table. */
#ifndef RV_SMOOTH_PARTS_H
#define RV_SMOOTH_PARTS_H

#include "simd/vmath.h"
#include "smooth/smooth.h"

#define gauss_group RV_NAME(rv_gauss_group)
#define gauss_moments RV_NAME(rv_gauss_moments)
#define gauss_series RV_NAME(rv_gauss_series)
#define gauss_fit RV_NAME(rv_gauss_fit)

ptrdiff_t gauss_group(const rv_lattice *points, int32_t *table, ptrdiff_t size, double *cells,
                      int32_t *slot);
void gauss_moments(const rv_gauss_data *data, double *moments);
void gauss_series(const rv_gauss_data *data, const double *moments, const rv_lattice *points,
                  double *series);
void gauss_fit(const rv_gauss_data *data, const double *series, const rv_lattice *points,
               int degree, ptrdiff_t gap, ptrdiff_t first, ptrdiff_t last, double *fit,
               double *mass, double *scratch);

#endif
