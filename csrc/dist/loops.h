/* The loops of a family, which inline its density. A family's file defines SHAPES, the number
 * of its parameters, includes this, defines
 *
 *     int prepare(rv_dist *dist)
 *     log_terms terms_at(const jet *constants, double z)
 *     void draw(const rv_dist *dist, const rv_draws *draws, double *out)
 *
 * and ends with RV_FAMILY(name). The compiler drops the terms that a loop does not use. */
#include "dist/dist.h"

/* ln f(z), and its derivatives by z and by the shape parameters. */
typedef struct {
    double value, by_z, by_z2;
    double z_by_z2; /* z times by_z2, which can stay finite where that does not */
    double by_shape[RV_MOST_SHAPES], by_shape_z[RV_MOST_SHAPES], by_shapes[PAIR(RV_MOST_SHAPES, 0)];
} log_terms;

RV_INLINE log_terms terms_at(const jet *constants, double z);

RV_INLINE void store_shape(const log_terms *f, double z, int i, density_rows *out, int t) {
    out->first[BY_SHAPE + i][t] = f->by_shape[i];
    out->second[PAIR(BY_SHAPE + i, BY_VARIANCE)][t] = -0.5 * z * f->by_shape_z[i];
    out->second[PAIR(BY_SHAPE + i, BY_RESIDUAL)][t] = f->by_shape_z[i];
    out->second[PAIR(BY_SHAPE + i, BY_SHAPE)][t] = f->by_shapes[PAIR(i, 0)];
    out->second[PAIR(BY_SHAPE + i, BY_SHAPE + i)][t] = f->by_shapes[PAIR(i, i)];
}

RV_INLINE void store(const jet *constants, double z, int full, density_rows *out, int t) {
    const log_terms f = terms_at(constants, z);
    out->value[t] = f.value;
    out->first[BY_VARIANCE][t] = -0.5 - 0.5 * z * f.by_z;
    if (!full) return;
    const double cross = -0.5 * (f.by_z + f.z_by_z2);
    out->first[BY_RESIDUAL][t] = f.by_z;
    out->second[PAIR(BY_VARIANCE, BY_VARIANCE)][t] = -0.5 * z * cross;
    out->second[PAIR(BY_RESIDUAL, BY_VARIANCE)][t] = cross;
    out->second[PAIR(BY_RESIDUAL, BY_RESIDUAL)][t] = f.by_z2;
    if (SHAPES > 0) store_shape(&f, z, 0, out, t);
    if (SHAPES > 1) store_shape(&f, z, 1, out, t);
}

static void log_density(const rv_dist *restrict dist, const double *z, int n, int full,
                        density_rows *restrict out) {
    if (full) {
        RV_SIMD
        for (int t = 0; t < n; t++) store(dist->constants, z[t], 1, out, t);
    } else {
        RV_SIMD
        for (int t = 0; t < n; t++) store(dist->constants, z[t], 0, out, t);
    }
}

/* Smaller densities count as zero, which keeps a filter's products clear of subnormal numbers. */
RV_INLINE double density_at(const jet *constants, double z) {
    const double exponent = terms_at(constants, z).value;
    return exponent > -280 ? rv_exp_unclamped(exponent) : 0;
}

RV_INLINE double score_at(const jet *constants, double z) { return terms_at(constants, z).by_z; }

static double mixture(const rv_dist *restrict dist, double e, const double *inverse_sd,
                      const double *weight, ptrdiff_t n, double *restrict density) {
    double total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t j = 0; j < n; j++) {
        density[j] = inverse_sd[j] * density_at(dist->constants, e * inverse_sd[j]);
        total += weight[j] * density[j];
    }
    return total;
}

static double mixture_gradient(const rv_dist *restrict dist, double e, const double *inverse_sd,
                               const double *weight, ptrdiff_t n, double *restrict by_variance) {
    double total = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t j = 0; j < n; j++) {
        const double score =
            weight[j] * inverse_sd[j] * score_at(dist->constants, e * inverse_sd[j]);
        by_variance[j] = -0.5 * (weight[j] + e * score);
        total += score;
    }
    return total;
}

#define RV_FAMILY(name)                                                                            \
    const rv_family RV_NAME(rv_family_##name) = {SHAPES,  prepare,          log_density,           \
                                                 mixture, mixture_gradient, draw}
