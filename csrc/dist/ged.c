/* The generalised error distribution of unit variance: ln f(z) = constant - |z / width|^nu. Its
 * shape parameter is 1 / nu. */
enum { SHAPES = 1 };
#include "dist/loops.h"

enum { NU, CONSTANT, LOG_WIDTH, MEAN_CURVATURE };

/* The recurrence up to 16, then Stirling's series. */
static jet log_gamma(jet x) {
    static const double series[] = {1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680, 1.0 / 1188};
    jet product = jet_constant(1);
    for (; x.value < 16; x.value++) product = jet_times(product, x);
    jet sum = jet_times(jet_affine(x, 1, -0.5), jet_log(x));
    sum = jet_add(sum, 1, jet_affine(x, -1, 0.5 * RV_LOG_2PI));
    for (int i = 0; i < 5; i++) sum = jet_add(sum, series[i], jet_power(x, -2 * i - 1));
    return jet_add(sum, -1, jet_log(product));
}

static int prepare(rv_dist *dist) {
    const double tail = dist->shape[0];
    if (!(tail > 0 && tail <= 10)) return 0;
    jet *k = dist->constants;
    const jet x = jet_variable(tail, 0), first = log_gamma(x);
    k[NU] = jet_power(x, -1);
    k[LOG_WIDTH] = jet_affine(jet_add(first, -1, log_gamma(jet_affine(x, 3, 0))), 0.5, 0);
    k[CONSTANT] = jet_add(jet_log(jet_affine(k[NU], 0.5, 0)), -1, jet_add(first, 1, k[LOG_WIDTH]));
    const double log_width = k[LOG_WIDTH].value,
                 top = log_gamma(jet_constant(2 - rv_min(tail, 1))).value;
    k[MEAN_CURVATURE].value = -exp(top - first.value - 2 * log_width) / (tail * tail);
    dist->mode = 0, dist->unit[1] = exp(log_width), dist->unit[0] = -dist->unit[1];
    dist->growth = rv_max(pow(2, 2 * tail - 1), 1);
    dist->reach = dist->growth * pow(NEGLIGIBLE, 2 * tail);
    return 1;
}

/* Below nu = 2 the curvature by z is infinite at zero, and one small residual would decide the
 * drift's standard errors. So its mean stands in for it there. */
RV_INLINE log_terms terms_at(const jet *k, double z) {
    const double nu = k[NU].value, size = rv_max(fabs(z), 1e-100),
                 gap = rv_log(size) - k[LOG_WIDTH].value;
    const double power = rv_exp(rv_min(nu * gap, 200)), over_z = power * z / (size * size);
    const double first = k[NU].d[0] * gap - nu * k[LOG_WIDTH].d[0];
    const double second =
        k[NU].dd[0][0] * gap - 2 * k[NU].d[0] * k[LOG_WIDTH].d[0] - nu * k[LOG_WIDTH].dd[0][0];
    const double curvature = nu * (1 - nu) * power / (size * size), mean = k[MEAN_CURVATURE].value;
    return (log_terms){
        .value = k[CONSTANT].value - power,
        .by_z = -nu * over_z,
        .by_z2 = nu < 2 ? mean : curvature,
        .z_by_z2 = nu * (1 - nu) * over_z,
        .by_shape = {k[CONSTANT].d[0] - power * first},
        .by_shape_z = {-over_z * (k[NU].d[0] + nu * first)},
        .by_shapes = {k[CONSTANT].dd[0][0] - power * (second + first * first)},
    };
}

/* Marsaglia and Tsang's trial for ln(G / d), where G is gamma of shape d + 1/3; NaN if it fails. */
RV_INLINE double try_gamma(double d, double normal, double uniform) {
    const double root = 1 + normal / sqrt(9 * d), log_cube = 3 * rv_log(rv_max(root, 1e-100));
    const double bound = 0.5 * normal * normal + d * (1 - root * root * root + log_cube);
    return root > 0 && rv_log(uniform) < bound ? log_cube : NAN;
}

/* A uniform on (-1, 1) times the width and G^(1 / nu), where G is gamma of shape 1 + 1 / nu. */
static void draw(const rv_dist *dist, const rv_draws *draws, double *out) {
    const double tail = dist->shape[0], d = tail + 2.0 / 3, width = dist->unit[1] * pow(d, tail);
    rv_streams *s = draws->streams;
    rv_draw_normals(s, draws->lanes, out, draws->spare);
    RV_SIMD
    for (int i = 0; i < draws->lanes; i++) out[i] = try_gamma(d, out[i], rv_unit(rv_next(s, i)));
    for (int i = 0; i < draws->lanes; i++) {
        while (isnan(out[i])) { /* one trial in thirty; it takes words of this lane alone */
            const double radius = sqrt(-2 * rv_log(rv_unit(rv_next(s, i))));
            const double normal = radius * rv_sin_quarter(2 * rv_unit(rv_next(s, i)) - 1);
            out[i] = try_gamma(d, normal, rv_unit(rv_next(s, i)));
        }
    }
    RV_SIMD
    for (int i = 0; i < draws->lanes; i++)
        out[i] = width * rv_exp(tail * out[i]) * (2 * rv_unit(rv_next(s, i)) - 1);
    rv_mirror(draws, 0, out);
}

RV_FAMILY(ged);
