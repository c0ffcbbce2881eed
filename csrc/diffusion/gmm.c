/* The sums over observations that GMM on the CKLS model needs. */
#include "diffusion/parts.h"

void RV_NAME(diffusion_power_means)(const rv_gmm_data *data, double gamma, double out[4]) {
    const double *z = data->instrument, *log_level = data->log_level;
    const ptrdiff_t n = data->n;
    double plain = 0, tilted = 0, plain_slope = 0, tilted_slope = 0;
    RV_SIMD_SUM(plain, tilted, plain_slope, tilted_slope)
    for (ptrdiff_t t = 0; t < n; t++) {
        const double twice = 2 * log_level[t], power = rv_exp(gamma * twice);
        plain += power;
        tilted += power * z[t];
        plain_slope += power * twice;
        tilted_slope += power * twice * z[t];
    }
    out[0] = plain / (double)n;
    out[1] = tilted / (double)n;
    out[2] = plain_slope / (double)n;
    out[3] = tilted_slope / (double)n;
}

/* Add the outer products of the totals of `count` windows, the first of which ends at `first`. */
static void add_windows(const rv_gmm_data *data, const double theta[4], ptrdiff_t lags,
                        ptrdiff_t first, ptrdiff_t count, double out[16], double *work) {
    const ptrdiff_t width = lags + 1, stride = count + width;
    const ptrdiff_t from = first > lags ? first - lags : 0, lead = width - (first - from);
    const ptrdiff_t n = (first + count < data->n ? first + count : data->n) - from;
    const double *residual = data->residual + from, *z = data->instrument + from;
    const double *log_level = data->log_level + from;
    const double level = theta[0], slope = theta[1], scale = theta[2], power = 2 * theta[3];
    double *a = work, *b = a + stride, *c = b + stride, *d = c + stride;
    for (int i = 0; i < 4; i++) rv_fill(work + i * stride, 0, lead);
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        const double e = residual[t] - level - slope * z[t];
        a[lead + t] = e;
        c[lead + t] = e * e - scale * rv_exp(power * log_level[t]);
    }
    double total[4] = {0, 0, 0, 0};
    for (ptrdiff_t t = 0; t < n; t++) {
        const double e = a[lead + t], u = c[lead + t];
        a[lead + t] = total[0] += e;
        b[lead + t] = total[1] += e * z[t];
        c[lead + t] = total[2] += u;
        d[lead + t] = total[3] += u * z[t];
    }
    for (int i = 0; i < 4; i++) rv_fill(work + i * stride + lead + n, total[i], stride - lead - n);
    double aa = 0, ab = 0, ac = 0, ad = 0, bb = 0, bc = 0, bd = 0, cc = 0, cd = 0, dd = 0;
    RV_SIMD_SUM(aa, ab, ac, ad, bb, bc, bd, cc, cd, dd)
    for (ptrdiff_t t = 0; t < count; t++) {
        const double p = a[t + width] - a[t], q = b[t + width] - b[t];
        const double r = c[t + width] - c[t], s = d[t + width] - d[t];
        aa += p * p, ab += p * q, ac += p * r, ad += p * s;
        bb += q * q, bc += q * r, bd += q * s;
        cc += r * r, cd += r * s;
        dd += s * s;
    }
    const double sums[16] = {aa, ab, ac, ad, ab, bb, bc, bd, ac, bc, cc, cd, ad, bd, cd, dd};
    rv_add_scaled(out, 1 / ((double)data->n * (double)width), sums, 16);
}

/* Bartlett's weights count the windows of lags + 1 steps that hold both of two observations. So
 * the estimate is the sum of the outer products of the windows' totals, whatever the lags. They are
 * taken a block at a time, which stays in the cache. */
void RV_NAME(diffusion_long_run)(const rv_gmm_data *data, const double theta[4], ptrdiff_t lags,
                                 double out[16], double *work) {
    const ptrdiff_t windows = data->n + lags, block = 2000 + 4 * lags;
    rv_fill(out, 0, 16);
    for (ptrdiff_t first = 0; first < windows; first += block)
        add_windows(data, theta, lags, first, windows - first < block ? windows - first : block,
                    out, work);
}
