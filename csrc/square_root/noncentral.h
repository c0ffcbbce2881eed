/* Draws of the noncentral chi-square, which is the square-root process's transition. */
#ifndef RV_NONCENTRAL_H
#define RV_NONCENTRAL_H

#include "paths/paths.h"

/* Two standard normals by Box and Muller, from the words of `seed` at `position` and after it. */
RV_INLINE double rv_normal_pair(uint64_t seed, uint64_t position, double *second) {
    const uint64_t size = rv_splitmix(seed, position), turn = rv_splitmix(seed, position + 1);
    const double radius = sqrt(-2 * rv_log(rv_unit(size))), angle = rv_unit(turn);
    *second = rv_random_sign(radius * rv_sin_quarter(1 - angle), size);
    return rv_random_sign(radius * rv_sin_quarter(angle), turn);
}

/* One try of Marsaglia and Tsang's gamma draw, for a shape of at least 1; 0 if it is rejected. */
RV_INLINE double rv_try_gamma(double shape, double normal, uint64_t word) {
    const double d = shape - 1.0 / 3, root = 1 + normal * rv_inverse_sqrt(9 * d);
    const double v = rv_max(root * root * root, 1e-300);
    const double bound = 0.5 * normal * normal + d * (1 - v + rv_log(v));
    return rv_log(rv_unit(word)) < bound ? d * v : 0;
}

/* Write `n` exact draws, for any degrees of `freedom` and `noncentrality` from 0 up.
 * Each rises with its standard `normal` unless it is near zero, and takes the rest from its `seed`.
 *
 * The draw is a central chi-square with two more degrees for each event of a Poisson process. Given
 * the first event's time, if it comes at all, the others make up a noncentral chi-square with two
 * degrees, which is a sum of two squares. */
static inline void rv_draw_exactly(int n, const double *freedom, const double *noncentrality,
                                   const double *normal, const uint64_t *seed, double *out) {
    /* Several loops, because each is then short enough for iterations to overlap in the pipeline.
     */
    double gamma[RV_LANES], other[RV_LANES];
    RV_SIMD
    for (int i = 0; i < n; i++) gamma[i] = rv_normal_pair(seed[i], 0, other + i);
    RV_SIMD
    for (int i = 0; i < n; i++)
        gamma[i] = rv_try_gamma(freedom[i] / 2 + 1, gamma[i], rv_splitmix(seed[i], 2));
    /* Over 95% of tries succeed. The limit only ends the loop on a NaN. */
    for (int i = 0; i < n; i++)
        for (uint64_t at = 5; gamma[i] == 0 && at < 100; at += 3) {
            double unused;
            const double z = rv_normal_pair(seed[i], at, &unused);
            gamma[i] = rv_try_gamma(freedom[i] / 2 + 1, z, rv_splitmix(seed[i], at + 2));
        }
    /* A power of a uniform takes the added one off the shape again. */
    RV_SIMD
    for (int i = 0; i < n; i++)
        gamma[i] *= rv_exp(2 * rv_log(rv_unit(rv_splitmix(seed[i], 3))) / freedom[i]);
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double left = noncentrality[i] + 2 * rv_log(rv_unit(rv_splitmix(seed[i], 4)));
        const double shifted = normal[i] + sqrt(rv_max(left, 0));
        out[i] = 2 * gamma[i] + (left > 0 ? shifted * shifted + other[i] * other[i] : 0);
    }
}

/* A draw for each lane of a tile.
 *
 * Far from zero it is the square of a normal, with the right mean and variance and a skewness that
 * is within 0.005 of right (Andersen's quadratic step). That is several times as fast. */
static inline void rv_draw_noncentral(const rv_tile *tile, const double *freedom,
                                      const double *noncentrality, const double *normal,
                                      double *out) {
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double mean = freedom[i] + noncentrality[i], half = mean + noncentrality[i];
        const double centre = sqrt(rv_max(mean * mean - half, 0));
        const double root = sqrt(centre) + sqrt(half / (mean + centre)) * normal[i];
        out[i] = root * root;
    }
    int lane[RV_LANES] = {0}, count = 0;
    for (int i = 0; i < n; i++) {
        lane[count] = i;
        count += noncentrality[i] < 25 * (1 + fabs(freedom[i] - 1));
    }
    /* Padded to whole vectors, so that a path does not depend on how many others are near zero. */
    const int padded = (count + 15) / 16 * 16;
    rv_row near_freedom, near_noncentrality, near_normal, drawn;
    uint64_t seed[RV_LANES];
    for (int k = 0; k < padded; k++) {
        near_freedom[k] = freedom[lane[k]];
        near_noncentrality[k] = noncentrality[lane[k]];
        near_normal[k] = normal[lane[k]];
        seed[k] = rv_side_seed(tile, lane[k]);
    }
    if (count) rv_draw_exactly(padded, near_freedom, near_noncentrality, near_normal, seed, drawn);
    for (int k = 0; k < count; k++) out[lane[k]] = drawn[k];
}

#endif
