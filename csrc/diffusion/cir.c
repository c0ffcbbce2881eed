/* The transition density of the square-root process, with its derivatives.
 *
 * With u = scale decay (last level), v = scale (next level), q = shape - 1 and z = 2 sqrt(u v),
 * the density is scale exp(-u - v) (v / u)^(q / 2) I_q(z). The Bessel function is worked out here
 * because the scores need its derivative by the order. */
#include "diffusion/parts.h"

/* Where sqrt(q^2 + z^2) is at least this, the first term that Debye's expansion drops is 1e-11. */
#define DEBYE_FROM 64.0

/* The correction in Debye's expansion, and the derivatives of its logarithm. It is the sum over k
 * of U_k(p) / s^k, with s^2 = q^2 + z^2, p = q^2 / s^2 and `w` = 1 / s. */
RV_INLINE double debye(double p, double w, double *by_p, double *by_log_w) {
    const double a = 1.0 / 8, b = 1.0 / 128 / 9, c = 1.0 / 414720, d = 1.0 / 39813120,
                 e = 1.0 / 6688604160.0;
    const double u1 = a * (1 - p * (5.0 / 3)), d1 = -a * (5.0 / 3);
    const double u2 = b * (81 + p * (-462 + p * 385)), d2 = b * (-462 + p * 770);
    const double u3 = c * (30375 + p * (-369603 + p * (765765 - p * 425425)));
    const double d3 = c * (-369603 + p * (1531530 - p * 1276275));
    const double u4 =
        d * (4465125 + p * (-94121676 + p * (349922430 + p * (-446185740 + p * 185910725))));
    const double d4 = d * (-94121676 + p * (699844860 + p * (-1338557220 + p * 743642900)));
    const double high5 = -614135872350.0 + p * (566098157625.0 - p * 188699385875.0);
    const double u5 = e * (1519035525 + p * (-49286948607.0 + p * (284499769554.0 + p * high5)));
    const double slope5 = -1842407617050.0 + p * (2264392630500.0 - p * 943496929375.0);
    const double d5 = e * (-49286948607.0 + p * (568999539108.0 + p * slope5));
    const double sum = 1 + w * (u1 + w * (u2 + w * (u3 + w * (u4 + w * u5)))), share = w / sum;
    *by_p = share * (d1 + w * (d2 + w * (d3 + w * (d4 + w * d5))));
    *by_log_w = share * (u1 + w * (2 * u2 + w * (3 * u3 + w * (4 * u4 + w * 5 * u5))));
    return sum;
}

/* The Poisson mixture of gamma densities, term by term. All terms are positive. */
static void by_series(const rv_cir_dist *dist, double u, double v, double *out, ptrdiff_t stride) {
    double term = 1, sum = 1, counts = 0, harmonics = 0, harmonic = 0;
    for (int k = 1; k < 200 && term > 1e-17 * sum; k++) {
        const double inverse = 1 / (dist->shape + (k - 1));
        harmonic += inverse;
        term *= u * v * inverse / k;
        sum += term;
        counts += k * term;
        harmonics += harmonic * term;
    }
    const double count = counts / sum, log_v = log(v);
    out[0] = log(dist->scale * sum) - u - v + (dist->shape - 1) * log_v - dist->log_gamma;
    out[stride] = log_v - dist->digamma - harmonics / sum;
    out[2 * stride] = dist->shape - u - v + 2 * count;
    out[3 * stride] = count - u;
}

void RV_NAME(diffusion_cir)(const rv_cir_dist *dist, const double *level, ptrdiff_t n,
                            double *out) {
    const double q = dist->shape - 1, scale = dist->scale, carried = scale * dist->decay;
    const double base = log(scale) - 0.5 * RV_LOG_2PI;
    double *by_shape = out + n, *by_scale = out + 2 * n, *by_decay = out + 3 * n;
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        const double u = carried * level[t], v = scale * level[t + 1], zz = 4 * u * v;
        const double s = sqrt(q * q + zz), w = 1 / s, p = q * q * w * w;
        double by_p, by_log_w;
        const double sum = debye(p, w, &by_p, &by_log_w);
        /* s - u - v, in a form that does not cancel when u and v are large. */
        const double exponent = (q * q - (u - v) * (u - v)) / (s + u + v);
        const double log_ratio = rv_log(2 * v / (q + s)), steep = 0.5 + by_log_w;
        /* What the terms after the leading ones add to d ln I / d ln z. */
        const double rest = -(1 - p) * (steep + 2 * p * by_p);
        out[t] = base + exponent + q * log_ratio + 0.5 * rv_log(sum * sum * w);
        by_shape[t] = log_ratio + q * w * w * (2 * (1 - p) * by_p - steep);
        by_scale[t] = 1 + exponent + rest;
        by_decay[t] = 0.5 * (exponent + v - u - q + rest);
    }
    for (ptrdiff_t t = 0; t < n; t++) {
        const double u = carried * level[t], v = scale * level[t + 1];
        if (q * q + 4 * u * v < DEBYE_FROM * DEBYE_FROM) by_series(dist, u, v, out + t, n);
    }
}
