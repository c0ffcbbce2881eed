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

/* A strip's sums for one regime, split so that each hides the other's latency. */
typedef struct {
    double even[RV_TILE], odd[RV_TILE];
} partial_sums;

RV_INLINE void add_two_inputs(const double *m, const double *x, partial_sums *sums) {
    RV_SIMD
    for (int l = 0; l < RV_TILE; l++) {
        sums->even[l] += x[0] * m[l];
        sums->odd[l] += x[1] * m[RV_TILE + l];
    }
}

/* Two loops, because around a single one gcc unrolls the caller's, and spills the sums. */
RV_INLINE void add_group(const double *m, const double *x, partial_sums *sums) {
    add_two_inputs(m, x, sums);
    add_two_inputs(m + 2 * RV_TILE, x + 2, sums);
}

RV_INLINE void store(const partial_sums *sums, double *out) {
    RV_SIMD
    for (int l = 0; l < RV_TILE; l++) out[l] = sums->even[l] + sums->odd[l];
}

/* Reading the weights bounds the speed, so the regimes share one reading. */
RV_INLINE void apply(const rv_strips *strips, int regimes, ptrdiff_t date, const double *in,
                     double *out) {
    const ptrdiff_t count = strips->count, *low = strips->low, *offset = strips->offset;
    const ptrdiff_t way = date % 2 ? -1 : 1, stop = date % 2 ? -1 : count, stride = count * RV_TILE;
    const double *weights = strips->weights;
    for (ptrdiff_t k = stop - way * count; k != stop; k += way) {
        const double *m = weights + offset[k], *end = weights + offset[k + 1];
        const double *x = in + low[k];
        partial_sums first = {{0}, {0}}, second = {{0}, {0}};
        do {
            add_group(m, x, &first);
            if (regimes == 2) add_group(m, x + stride, &second);
            m += GROUP * RV_TILE, x += GROUP;
        } while (m != end);
        store(&first, out + k * RV_TILE);
        if (regimes == 2) store(&second, out + stride + k * RV_TILE);
    }
}

void band_apply(const rv_strips *strips, int regimes, ptrdiff_t date, const double *in,
                double *out) {
    if (regimes == 1)
        apply(strips, 1, date, in, out);
    else
        apply(strips, 2, date, in, out);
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
