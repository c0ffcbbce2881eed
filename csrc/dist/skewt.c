/* Hansen's skewed t: a t whose left half is narrowed and whose right half is widened by the skew.
 * Its shape parameters are 1 / nu and the skew. */
enum { SHAPES = 2 };
#include "dist/hansen.h"

static int prepare(rv_dist *dist) {
    if (!(fabs(dist->shape[SKEW]) < 1 && prepare_student(dist))) return 0;
    /* Hansen's a and b, which restore mean zero and variance one. */
    jet *k = dist->constants;
    const jet skew = jet_variable(dist->shape[SKEW], SKEW), inverse_width = k[SLOPE];
    const jet ratio = jet_affine(jet_power(jet_affine(k[POWER], 2, -2), -1), -1, 1);
    const jet a = jet_times(jet_times(jet_affine(skew, 4, 0), jet_exp(k[CONSTANT])), ratio);
    const jet b =
        jet_power(jet_add(jet_affine(jet_times(skew, skew), 3, 1), -1, jet_times(a, a)), 0.5);
    k[CONSTANT] = jet_add(k[CONSTANT], 1, jet_log(b));
    for (int side = 0; side < 2; side++) {
        const jet scale =
            jet_times(inverse_width, jet_power(jet_affine(skew, side ? 1 : -1, 1), -1));
        k[SLOPE + side] = jet_times(b, scale);
        k[OFFSET + side] = jet_times(a, scale);
    }
    return locate(dist);
}

static void draw(const rv_dist *dist, const rv_draws *draws, double *out) {
    const double nu = 1 / dist->shape[TAIL], left_share = 0.5 * (1 - dist->shape[SKEW]);
    const double width = sqrt(nu - 2), mode = dist->mode, *u = draws->spare;
    const double left = -1 / (width * dist->constants[SLOPE].value);
    const double right = 1 / (width * dist->constants[SLOPE + 1].value);
    rv_draw_student(draws->streams, draws->lanes, nu, out);
    rv_draw_uniform(draws->streams, draws->lanes, draws->spare);
    rv_mirror(draws, 0.5, draws->spare);
    RV_SIMD
    for (int i = 0; i < draws->lanes; i++)
        out[i] = mode + (u[i] < left_share ? left : right) * fabs(out[i]);
}

RV_FAMILY(skewt);
