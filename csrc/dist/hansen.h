/* What Student's t and Hansen's skewed t share:
 * ln f(z) = constant - power ln(1 + y^2), with y = slope z + offset on each side of the mode. */
#include "dist/loops.h"

enum { TAIL, SKEW };
enum { CONSTANT, POWER, SLOPE, OFFSET = SLOPE + 2 };

/* ln Gamma(x + 1/2) - ln Gamma(x): the recurrence up to 16, then the asymptotic series. */
static jet log_gamma_half_step(jet argument) {
    static const double series[] = {-1.0 / 8,     1.0 / 192,     -1.0 / 640,
                                    17.0 / 14336, -31.0 / 18432, 691.0 / 180224};
    double x = argument.value, product = 1, f1 = 0, f2 = 0;
    for (; x < 16; x++) {
        const double a = 1 / x, b = 1 / (x + 0.5);
        product *= x * b;
        f1 += a - b;
        f2 -= a * a - b * b;
    }
    const double inverse = 1 / x;
    double f = log(product * sqrt(x)), power = inverse;
    f1 += 0.5 * inverse;
    f2 -= 0.5 * inverse * inverse;
    for (int i = 0; i < 6; i++, power *= inverse * inverse) {
        const double degree = 2 * i + 1, term = series[i] * power;
        f += term;
        f1 -= degree * term * inverse;
        f2 += degree * (degree + 1) * term * inverse * inverse;
    }
    return jet_chain(argument, f, f1, f2);
}

static int prepare_student(rv_dist *dist) {
    if (!(dist->shape[TAIL] > 0 && dist->shape[TAIL] < 0.5)) return 0;
    jet *k = dist->constants;
    const jet nu = jet_power(jet_variable(dist->shape[TAIL], TAIL), -1);
    const jet excess = jet_affine(nu, 1, -2);
    k[POWER] = jet_affine(nu, 0.5, 0.5);
    k[CONSTANT] = jet_add(log_gamma_half_step(jet_affine(nu, 0.5, 0)), -0.5,
                          jet_log(jet_affine(excess, RV_PI, 0)));
    k[SLOPE] = k[SLOPE + 1] = jet_power(excess, -0.5);
    k[OFFSET] = k[OFFSET + 1] = jet_constant(0);
    return 1;
}

static int locate(rv_dist *dist) {
    const jet *k = dist->constants;
    const double power = k[POWER].value, y = sqrt(1 / power);
    dist->analytic = SHAPES == 1;
    dist->mode = -k[OFFSET].value / k[SLOPE].value;
    dist->unit[0] = -y / k[SLOPE].value, dist->unit[1] = y / k[SLOPE + 1].value;
    dist->growth = exp(NEGLIGIBLE / power), dist->reach = (dist->growth - 1) * power;
    return 1;
}

/* A member of the slope or the offset on the side of the mode where z lies. */
#define SIDED(member, part)                                                                        \
    (SHAPES > 1 ? k[member].part + right * (k[member + 1].part - k[member].part) : k[member].part)
#define MOVE(part) (SHAPES > 1 ? SIDED(SLOPE, part) * z + SIDED(OFFSET, part) : k[SLOPE].part * z)
#define SECOND(i, j, yi, yj)                                                                       \
    (k[CONSTANT].dd[i][j] - k[POWER].dd[i][j] * kernel -                                           \
     (k[POWER].d[i] * (yj) + k[POWER].d[j] * (yi) + power * MOVE(dd[i][j])) * k1 -                 \
     power * k2 * (yi) * (yj))

RV_INLINE log_terms terms_at(const jet *k, double z) {
    const double right = k[SLOPE].value * z + k[OFFSET].value >= 0 ? 1. : 0;
    const double power = k[POWER].value, slope = SIDED(SLOPE, value), y = MOVE(value);
    const double kernel = rv_log(1 + y * y), inverse = 1 / (1 + y * y);
    const double k1 = 2 * y * inverse, k2 = 2 * inverse - k1 * k1;
    const double by_z2 = -power * k2 * slope * slope, y_tail = MOVE(d[TAIL]),
                 y_skew = MOVE(d[SKEW]);
    return (log_terms){
        .value = k[CONSTANT].value - power * kernel,
        .by_z = -power * k1 * slope,
        .by_z2 = by_z2,
        .z_by_z2 = z * by_z2,
        .by_shape = {k[CONSTANT].d[TAIL] - k[POWER].d[TAIL] * kernel - power * k1 * y_tail,
                     k[CONSTANT].d[SKEW] - power * k1 * y_skew},
        .by_shape_z = {-(k[POWER].d[TAIL] * k1 + power * k2 * y_tail) * slope -
                           power * k1 * SIDED(SLOPE, d[TAIL]),
                       -power * (k2 * y_skew * slope + k1 * SIDED(SLOPE, d[SKEW]))},
        .by_shapes = {SECOND(TAIL, TAIL, y_tail, y_tail), SECOND(SKEW, TAIL, y_skew, y_tail),
                      SECOND(SKEW, SKEW, y_skew, y_skew)},
    };
}
