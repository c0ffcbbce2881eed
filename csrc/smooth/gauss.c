/* The fast Gauss transform, and the local fits that it gives. Distances are in bandwidths. */
#include "smooth/parts.h"

enum { TERMS = RV_GAUSS_TERMS, REACH = RV_GAUSS_REACH, BLOCK = RV_GAUSS_BLOCK };

/* Under this variance of x, the data near a point are as good as tied and the slope fades out. */
#define TIED_VARIANCE 1e-5
/* What is left of a sum once nearly all of it has been subtracted is mostly rounding. */
#define LEAST_SHARE 1e-6

static const double inverse_factorial[TERMS] = {
    1,         1,          1.0 / 2,     1.0 / 6,      1.0 / 24,      1.0 / 120,
    1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800,
};

RV_INLINE double from_centre(const rv_lattice *at, ptrdiff_t t) {
    return ((at->x[t] - at->origin) * at->scale - (at->cells[at->slot[t]] + 0.5)) / RV_GAUSS_CELLS;
}

ptrdiff_t gauss_group(const rv_lattice *points, int32_t *table, ptrdiff_t size, double *cells,
                      int32_t *slot) {
    const double *x = points->x, origin = points->origin, scale = points->scale;
    const double top = (double)(size - 1);
    const ptrdiff_t n = points->n;
    RV_SIMD
    for (ptrdiff_t t = 0; t < n; t++)
        slot[t] = (int32_t)rv_min(rv_max((x[t] - origin) * scale, 0), top);
    memset(table, 0, (size_t)size * sizeof *table);
    for (ptrdiff_t t = 0; t < n; t++) table[slot[t]] = 1;
    int32_t count = 0;
    for (ptrdiff_t c = 0; c < size; c++) {
        if (!table[c]) continue;
        cells[count] = (double)c;
        table[c] = count++;
    }
    for (ptrdiff_t t = 0; t < n; t++) slot[t] = table[slot[t]];
    return count;
}

RV_INLINE void add_powers(double *out, double value, double s) {
    /* 1, s, s^2 and s^3 come from arithmetic on whole vectors: storing them one by one, to load
     * them together, would stall. */
    static const double odd[4] = {0, 1, 0, 1}, even[4] = {1, 0, 1, 0};
    static const double high[4] = {0, 0, 1, 1}, low[4] = {1, 1, 0, 0};
    const double s2 = s * s, s4 = s2 * s2;
    RV_SIMD
    for (int a = 0; a < 4; a++) {
        const double term = (even[a] + odd[a] * s) * (low[a] + high[a] * s2) * value;
        out[a] += term;
        out[4 + a] += term * s4;
        out[8 + a] += term * (s4 * s4);
    }
}

void gauss_moments(const rv_gauss_data *data, double *moments) {
    const rv_lattice at = data->at;
    const int responses = data->responses;
    const double *weight = data->weight, *y = data->y;
    for (ptrdiff_t t = 0; t < at.n; t++) {
        const double s = from_centre(&at, t), w = weight[t];
        double *cell = moments + (ptrdiff_t)at.slot[t] * (responses + 1) * TERMS;
        add_powers(cell, w, s);
        for (int k = 0; k < responses; k++)
            add_powers(cell + (k + 1) * TERMS, w * y[k * at.n + t], s);
    }
    for (ptrdiff_t row = 0; row < at.count * (responses + 1); row++) {
        RV_SIMD
        for (int a = 0; a < TERMS; a++) moments[row * TERMS + a] *= inverse_factorial[a];
    }
}

/* The cells within reach of a target. `hermite` is the row for a distance of zero. */
typedef struct {
    const double *hermite, *sources;
    double target;
    ptrdiff_t count;
    const double *moments;
    ptrdiff_t stride;
} reach;

/* Half of the moments' part in one term of a series. */
RV_INLINE double six_terms(const double *m, const double *h) {
    return m[0] * h[0] + m[1] * h[1] + m[2] * h[2] + m[3] * h[3] + m[4] * h[4] + m[5] * h[5];
}

/* The series of up to three columns, which share the loads of the Hermite functions. The last four
 * terms skip the last six moments, whose part in them is of the fourteenth order. */
RV_INLINE void translate(const reach *near, int columns, double *out) {
    double head[3][8] = {{0}}, tail[3][4] = {{0}};
    for (ptrdiff_t j = 0; j < near->count; j++) {
        const double *h = near->hermite + (ptrdiff_t)(near->target - near->sources[j]) * 2 * TERMS;
        const double *m = near->moments + j * near->stride;
        const double *second = m + TERMS, *third = m + (columns > 2 ? 2 : 0) * TERMS;
        RV_SIMD
        for (int b = 0; b < 8; b++) {
            head[0][b] += six_terms(m, h + b) + six_terms(m + 6, h + b + 6);
            if (columns > 1)
                head[1][b] += six_terms(second, h + b) + six_terms(second + 6, h + b + 6);
            if (columns > 2)
                head[2][b] += six_terms(third, h + b) + six_terms(third + 6, h + b + 6);
        }
        RV_SIMD
        for (int b = 0; b < 4; b++) {
            tail[0][b] += six_terms(m, h + b + 8);
            if (columns > 1) tail[1][b] += six_terms(second, h + b + 8);
            if (columns > 2) tail[2][b] += six_terms(third, h + b + 8);
        }
    }
    for (int k = 0; k < columns; k++) {
        for (int b = 0; b < TERMS; b++) {
            const double total = b < 8 ? head[k][b] : tail[k][b - 8];
            out[k * TERMS + b] = (b % 2 ? -total : total) * inverse_factorial[b];
        }
    }
}

void gauss_series(const rv_gauss_data *data, const double *moments, const rv_lattice *points,
                  double *series) {
    /* hermite[d][m] is (-d/du)^m exp(-u^2 / 2), at a distance u of d - REACH cells. */
    double hermite[2 * REACH + 1][2 * TERMS];
    for (int d = 0; d <= 2 * REACH; d++) {
        const double u = (double)(d - REACH) / RV_GAUSS_CELLS;
        hermite[d][0] = rv_exp(-0.5 * u * u);
        hermite[d][1] = u * hermite[d][0];
    }
    for (int m = 1; m < 2 * TERMS - 1; m++)
        for (int d = 0; d <= 2 * REACH; d++)
            hermite[d][m + 1] =
                (double)(d - REACH) / RV_GAUSS_CELLS * hermite[d][m] - m * hermite[d][m - 1];

    const double *sources = data->at.cells;
    const ptrdiff_t columns = data->responses + 1, count = data->at.count;
    ptrdiff_t begin = 0, end = 0;
    for (ptrdiff_t i = 0; i < points->count; i++) {
        const double target = points->cells[i];
        while (begin < count && sources[begin] < target - REACH) begin++;
        while (end < count && sources[end] <= target + REACH) end++;
        for (ptrdiff_t k = 0; k < columns; k += 3) {
            const reach near = {
                &hermite[0][0] + REACH * 2 * TERMS,      sources + begin, target, end - begin,
                moments + (begin * columns + k) * TERMS, columns * TERMS};
            double *out = series + (i * columns + k) * TERMS;
            if (columns - k == 1) translate(&near, 1, out);
            if (columns - k == 2) translate(&near, 2, out);
            if (columns - k >= 3) translate(&near, 3, out);
        }
    }
}

/* With u the distance from a point to an observation, rows of the kernel sums of w, w u and w u^2,
 * then for each response those of w y and w y u. */
typedef double block[BLOCK];
enum { MASS, FIRST, SECOND, RESPONSES };

static void sum_all(const rv_gauss_data *data, const double *series, const rv_lattice *points,
                    int degree, ptrdiff_t start, int n, block *sums) {
    const ptrdiff_t columns = data->responses + 1;
    for (int i = 0; i < n; i++) {
        const double v = from_centre(points, start + i), v2 = v * v, v4 = v2 * v2;
        const double *c = series + points->slot[start + i] * columns * TERMS;
        for (ptrdiff_t k = 0; k < columns; k++, c += TERMS) {
            block *row = k ? sums + RESPONSES + 2 * (k - 1) : sums;
            if (!degree) {
                row[0][i] = ((c[0] + v * c[1]) + v2 * (c[2] + v * c[3])) +
                            v4 * (((c[4] + v * c[5]) + v2 * (c[6] + v * c[7])) +
                                  v4 * ((c[8] + v * c[9]) + v2 * (c[10] + v * c[11])));
                continue;
            }
            double value = c[TERMS - 1], slope = 0, half_curve = 0;
            for (int b = TERMS - 2; b >= 0; b--) {
                half_curve = half_curve * v + slope;
                slope = slope * v + value;
                value = value * v + c[b];
            }
            row[0][i] = value;
            row[1][i] = slope;
            if (!k) sums[SECOND][i] = 2 * half_curve + value;
        }
    }
}

/* Take from the sums the observations `lag` rows after each point. */
static void subtract_lag(const rv_gauss_data *data, int degree, ptrdiff_t start, int n,
                         ptrdiff_t lag, block *sums, block *spare) {
    const ptrdiff_t size = data->at.n, from = start + lag;
    const ptrdiff_t low = from < 0 ? -from : 0, high = size - from < n ? size - from : n;
    const double *x = data->at.x, *w = data->weight, scale = data->at.scale / RV_GAUSS_CELLS;
    double *kernel = spare[0], *lever = spare[1];
    RV_SIMD
    for (ptrdiff_t i = low; i < high; i++) {
        const double u = (x[from + i] - x[start + i]) * scale;
        kernel[i] = w[from + i] * rv_exp_unclamped(rv_max(-0.5 * u * u, -200));
        sums[MASS][i] -= kernel[i];
        lever[i] = u;
    }
    if (degree) {
        RV_SIMD
        for (ptrdiff_t i = low; i < high; i++) {
            sums[SECOND][i] -= kernel[i] * lever[i] * lever[i];
            lever[i] *= kernel[i];
            sums[FIRST][i] -= lever[i];
        }
    }
    for (int k = 0; k < data->responses && low < high; k++) {
        const double *y = data->y + k * size;
        for (int power = 0; power <= degree; power++) {
            double *out = sums[RESPONSES + 2 * k + power];
            RV_SIMD
            for (ptrdiff_t i = low; i < high; i++) out[i] -= spare[power][i] * y[from + i];
        }
    }
}

static void solve(block *sums, int k, int degree, int n, const double *mass, double fallback,
                  double *fit) {
    const double *level = sums[RESPONSES + 2 * k], *cross = sums[RESPONSES + 2 * k + 1];
    if (!degree) {
        RV_SIMD
        for (int i = 0; i < n; i++) fit[i] = mass[i] > 0 ? level[i] / mass[i] : fallback;
        return;
    }
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double share = 1 / mass[i], centre = sums[FIRST][i] * share, mean = level[i] * share;
        const double spread = sums[SECOND][i] * share - centre * centre;
        const double slope = (cross[i] * share - centre * mean) * spread /
                             (spread * spread + TIED_VARIANCE * TIED_VARIANCE);
        fit[i] = mass[i] > 0 ? mean - slope * centre : fallback;
    }
}

void gauss_fit(const rv_gauss_data *data, const double *series, const rv_lattice *points,
               int degree, ptrdiff_t gap, ptrdiff_t first, ptrdiff_t last, double *fit,
               double *mass, double *scratch) {
    block *spare = (block *)scratch, *sums = spare + 2;
    for (ptrdiff_t start = first; start < last; start += BLOCK) {
        const int n = last - start < BLOCK ? (int)(last - start) : BLOCK;
        double *kept = mass + start;
        sum_all(data, series, points, degree, start, n, sums);
        for (int i = 0; i < n; i++) kept[i] = rv_max(data->least_mass, LEAST_SHARE * sums[MASS][i]);
        for (ptrdiff_t lag = -gap; lag <= gap; lag++)
            subtract_lag(data, degree, start, n, lag, sums, spare);
        for (int i = 0; i < n; i++) kept[i] = sums[MASS][i] > kept[i] ? sums[MASS][i] : 0;
        for (int k = 0; k < data->responses; k++)
            solve(sums, k, degree, n, kept, data->fallback[k], fit + k * points->n + start);
    }
}
