#include "dist/dist.h"
#include "dist/families.h"

RV_REGISTRY(rv_family, RV_FAMILIES)

static void evaluate(const rv_dist *dist, const double *z, const double *width, ptrdiff_t n,
                     double *out) {
    density_rows rows;
    interval_rows scratch;
    for (ptrdiff_t first = 0; first < n; first += BLOCK) {
        const int count = n - first < BLOCK ? (int)(n - first) : BLOCK;
        if (width)
            rv_rounded_density(dist, z + first, width + first, count, 0, &rows, &scratch);
        else
            dist->family->log_density(dist, z + first, count, 0, &rows);
        memcpy(out + first, rows.value, (size_t)count * sizeof *out);
        memcpy(out + n + first, rows.first[BY_VARIANCE], (size_t)count * sizeof *out);
    }
}

const rv_dist_api RV_NAME(rv_distributions) = {named, evaluate};
