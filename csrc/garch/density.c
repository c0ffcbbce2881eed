#include "garch/density.h"

enum { TAIL, SKEW };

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

void density_prepare(int dist, const double *shape, density_dist *out) {
    out->dist = dist;
    if (dist == RV_NORMAL) return;
    const jet nu = jet_power(jet_variable(shape[TAIL], TAIL), -1), excess = jet_affine(nu, 1, -2);
    const jet inverse_width = jet_power(excess, -0.5);
    out->power = jet_affine(nu, 0.5, 0.5);
    out->constant = jet_add(log_gamma_half_step(jet_affine(nu, 0.5, 0)), -0.5,
                            jet_log(jet_affine(excess, RV_PI, 0)));
    out->slope[0] = out->slope[1] = inverse_width;
    out->offset[0] = out->offset[1] = jet_constant(0);
    if (dist == RV_STUDENT) return;

    /* Hansen's a and b, which give the skewed distribution mean zero and variance one. */
    const jet skew = jet_variable(shape[SKEW], SKEW);
    const jet ratio = jet_times(excess, jet_power(jet_affine(nu, 1, -1), -1));
    const jet a = jet_times(jet_times(jet_affine(skew, 4, 0), jet_exp(out->constant)), ratio);
    const jet b =
        jet_power(jet_add(jet_affine(jet_times(skew, skew), 3, 1), -1, jet_times(a, a)), 0.5);
    out->constant = jet_add(out->constant, 1, jet_log(b));
    for (int side = 0; side < 2; side++) {
        const jet scale =
            jet_times(inverse_width, jet_power(jet_affine(skew, side ? 1 : -1, 1), -1));
        out->slope[side] = jet_times(b, scale);
        out->offset[side] = jet_times(a, scale);
    }
}

/* Store the channels that follow from the first two derivatives of ln f by z. */
RV_INLINE void store_location(density_rows *out, int t, double z, double f1, double f2, int full) {
    out->first[BY_VARIANCE][t] = -0.5 - 0.5 * z * f1;
    if (!full) return;
    const double cross = -0.5 * (f1 + z * f2);
    out->first[BY_RESIDUAL][t] = f1;
    out->second[PAIR(BY_VARIANCE, BY_VARIANCE)][t] = -0.5 * z * cross;
    out->second[PAIR(BY_RESIDUAL, BY_VARIANCE)][t] = cross;
    out->second[PAIR(BY_RESIDUAL, BY_RESIDUAL)][t] = f2;
}

RV_INLINE void normal(const double *z, int n, int full, density_rows *out) {
    RV_SIMD
    for (int t = 0; t < n; t++) {
        out->value[t] = -0.5 * (RV_LOG_2PI + z[t] * z[t]);
        store_location(out, t, z[t], -z[t], -1, full);
    }
}

/* A member of `slope` or `offset` on the side of the mode where z lies. */
#define SIDED(member, part) (skewed && right ? k.member[1].part : k.member[0].part)
#define MOVE(part) (skewed ? SIDED(slope, part) * z + SIDED(offset, part) : k.slope[0].part * z)
#define SECOND(i, j, yi, yj)                                                                       \
    (k.constant.dd[i][j] - k.power.dd[i][j] * kernel -                                             \
     (k.power.d[i] * (yj) + k.power.d[j] * (yi) + power * MOVE(dd[i][j])) * k1 -                   \
     power * k2 * (yi) * (yj))

RV_INLINE void student(const density_dist *dist, const double *shocks, int n, int skewed, int full,
                       density_rows *out) {
    const density_dist k = *dist;
    const double power = k.power.value, mode = -k.offset[0].value / k.slope[0].value;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double z = shocks[t];
        const int right = z >= mode;
        const double slope = SIDED(slope, value), y = MOVE(value), base = 1 + y * y;
        const double kernel = rv_log(base), inverse = 1 / base;
        const double k1 = 2 * y * inverse, k2 = 2 * inverse - k1 * k1;
        out->value[t] = k.constant.value - power * kernel;
        store_location(out, t, z, -power * k1 * slope, -power * k2 * slope * slope, full);
        if (!full) continue;

        const double y_tail = MOVE(d[TAIL]);
        const double z_tail = -(k.power.d[TAIL] * k1 + power * k2 * y_tail) * slope -
                              power * k1 * SIDED(slope, d[TAIL]);
        out->first[BY_TAIL][t] =
            k.constant.d[TAIL] - k.power.d[TAIL] * kernel - power * k1 * y_tail;
        out->second[PAIR(BY_TAIL, BY_VARIANCE)][t] = -0.5 * z * z_tail;
        out->second[PAIR(BY_TAIL, BY_RESIDUAL)][t] = z_tail;
        out->second[PAIR(BY_TAIL, BY_TAIL)][t] = SECOND(TAIL, TAIL, y_tail, y_tail);
        if (!skewed) continue;

        const double y_skew = MOVE(d[SKEW]);
        const double z_skew = -power * (k2 * y_skew * slope + k1 * SIDED(slope, d[SKEW]));
        out->first[BY_SKEW][t] = k.constant.d[SKEW] - power * k1 * y_skew;
        out->second[PAIR(BY_SKEW, BY_VARIANCE)][t] = -0.5 * z * z_skew;
        out->second[PAIR(BY_SKEW, BY_RESIDUAL)][t] = z_skew;
        out->second[PAIR(BY_SKEW, BY_TAIL)][t] = SECOND(SKEW, TAIL, y_skew, y_tail);
        out->second[PAIR(BY_SKEW, BY_SKEW)][t] = SECOND(SKEW, SKEW, y_skew, y_skew);
    }
}

void density_at(const density_dist *dist, const double *z, int n, int full, density_rows *out) {
    /* Literal flags, so that each case compiles to its own loop. */
    switch (2 * dist->dist + (full != 0)) {
    case 2 * RV_NORMAL: normal(z, n, 0, out); break;
    case 2 * RV_NORMAL + 1: normal(z, n, 1, out); break;
    case 2 * RV_STUDENT: student(dist, z, n, 0, 0, out); break;
    case 2 * RV_STUDENT + 1: student(dist, z, n, 0, 1, out); break;
    case 2 * RV_SKEWED: student(dist, z, n, 1, 0, out); break;
    default: student(dist, z, n, 1, 1, out);
    }
}
