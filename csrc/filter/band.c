/* A banded matrix in strips, and its products. */
#include "filter/work.h"

void band_measure(const rv_band *band, int transposed, rv_strips *strips) {
    ptrdiff_t *low = strips->low, *high = strips->offset + 1;
    for (ptrdiff_t k = 0; k < strips->count; k++) low[k] = band->nodes, high[k] = 0;
    for (ptrdiff_t i = 0; i < band->nodes; i++) {
        for (ptrdiff_t c = 0; c < band->width; c++) {
            if (band->values[i * band->width + c] < LEAST_MOVE) continue;
            const ptrdiff_t j = band->first[i] + c;
            const ptrdiff_t in = transposed ? j : i, k = (transposed ? i : j) / RV_TILE;
            if (in < low[k]) low[k] = in;
            if (in >= high[k]) high[k] = in + 1;
        }
    }
    strips->offset[0] = 0;
    for (ptrdiff_t k = 0; k < strips->count; k++) {
        const ptrdiff_t length = high[k] ? (high[k] - low[k] + GROUP - 1) / GROUP * GROUP : GROUP;
        const ptrdiff_t latest = strips->count * RV_TILE - length;
        if (low[k] > latest) low[k] = latest;
        strips->offset[k + 1] = strips->offset[k] + length * RV_TILE;
    }
}

static ptrdiff_t place(const rv_strips *strips, ptrdiff_t in, ptrdiff_t out) {
    const ptrdiff_t k = out / RV_TILE;
    return strips->offset[k] + (in - strips->low[k]) * RV_TILE + out % RV_TILE;
}

void band_pack(const rv_band *band, int transposed, rv_strips *strips) {
    for (ptrdiff_t i = 0; i < band->nodes; i++) {
        for (ptrdiff_t c = 0; c < band->width; c++) {
            const double value = band->values[i * band->width + c];
            const ptrdiff_t j = band->first[i] + c;
            if (value < LEAST_MOVE) continue;
            strips->weights[transposed ? place(strips, j, i) : place(strips, i, j)] = value;
        }
    }
}

void band_counts(const rv_band *band, const rv_strips *onward, const double *sums, double *out) {
    for (ptrdiff_t i = 0; i < band->nodes; i++) {
        for (ptrdiff_t c = 0; c < band->width; c++) {
            const double value = band->values[i * band->width + c];
            out[i * band->width + c] =
                value < LEAST_MOVE ? 0 : value * sums[place(onward, i, band->first[i] + c)];
        }
    }
}

RV_INLINE void apply_to_one(const double *m, const double *end, const double *x, double *out) {
    double a[RV_TILE] = {0}, b[RV_TILE] = {0};
    do {
        RV_SIMD
        for (int l = 0; l < RV_TILE; l++) {
            a[l] = a[l] + x[0] * m[l] + x[2] * m[2 * RV_TILE + l];
            b[l] = b[l] + x[1] * m[RV_TILE + l] + x[3] * m[3 * RV_TILE + l];
        }
        m += GROUP * RV_TILE, x += GROUP;
    } while (m != end);
    RV_SIMD
    for (int l = 0; l < RV_TILE; l++) out[l] = a[l] + b[l];
}

/* Reading the weights bounds the speed, so two rows share one reading. */
RV_INLINE void apply_to_two(const double *m, const double *end, const double *x, ptrdiff_t stride,
                            double *out) {
    double a[RV_TILE] = {0}, b[RV_TILE] = {0}, c[RV_TILE] = {0}, d[RV_TILE] = {0};
    const double *y = x + stride;
    do {
        RV_SIMD
        for (int l = 0; l < RV_TILE; l++) {
            a[l] = a[l] + x[0] * m[l] + x[2] * m[2 * RV_TILE + l];
            b[l] = b[l] + x[1] * m[RV_TILE + l] + x[3] * m[3 * RV_TILE + l];
            c[l] = c[l] + y[0] * m[l] + y[2] * m[2 * RV_TILE + l];
            d[l] = d[l] + y[1] * m[RV_TILE + l] + y[3] * m[3 * RV_TILE + l];
        }
        m += GROUP * RV_TILE, x += GROUP, y += GROUP;
    } while (m != end);
    RV_SIMD
    for (int l = 0; l < RV_TILE; l++) {
        out[l] = a[l] + b[l];
        out[stride + l] = c[l] + d[l];
    }
}

void band_apply(const rv_strips *strips, int regimes, ptrdiff_t date, const double *in,
                double *out) {
    const ptrdiff_t count = strips->count, *low = strips->low, *offset = strips->offset;
    const ptrdiff_t way = date % 2 ? -1 : 1, end = date % 2 ? -1 : count;
    const double *m = strips->weights;
    for (ptrdiff_t k = end - way * count; k != end; k += way) {
        const double *from = m + offset[k], *to = m + offset[k + 1];
        if (regimes == 1)
            apply_to_one(from, to, in + low[k], out + k * RV_TILE);
        else
            apply_to_two(from, to, in + low[k], count * RV_TILE, out + k * RV_TILE);
    }
}

void band_add_outer(const rv_strips *strips, ptrdiff_t rows, const double *in, const double *out,
                    double *sums) {
    const ptrdiff_t stride = strips->count * RV_TILE;
    for (ptrdiff_t k = 0; k < strips->count; k++) {
        ptrdiff_t i = strips->low[k];
        for (double *m = sums + strips->offset[k]; m < sums + strips->offset[k + 1];
             m += GROUP * RV_TILE, i += GROUP) {
            double a[RV_TILE] = {0}, b[RV_TILE] = {0}, c[RV_TILE] = {0}, d[RV_TILE] = {0};
            for (ptrdiff_t r = 0; r < rows; r++) {
                const double *x = in + r * stride + i, *y = out + r * stride + k * RV_TILE;
                RV_SIMD
                for (int l = 0; l < RV_TILE; l++) {
                    a[l] += x[0] * y[l];
                    b[l] += x[1] * y[l];
                    c[l] += x[2] * y[l];
                    d[l] += x[3] * y[l];
                }
            }
            RV_SIMD
            for (int l = 0; l < RV_TILE; l++) {
                m[l] += a[l];
                m[RV_TILE + l] += b[l];
                m[2 * RV_TILE + l] += c[l];
                m[3 * RV_TILE + l] += d[l];
            }
        }
    }
}
