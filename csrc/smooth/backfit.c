/* Backfitting. With local lines it is the modified algorithm of Buja, Hastie and Tibshirani: the
 * straight parts of all components are fitted at once by least squares and only the bends in turn,
 * which converges quickly however correlated the covariates are. */
#include "smooth/parts.h"

static void smooth(const rv_term *term, double total, const double *sums, double *out) {
    enum { ROWS = RV_BAND_ROWS };
    float x[RV_MAX_KNOTS];
    double size = 1e-300; /* dividing by it keeps sums in any unit within a float's range */
    RV_SIMD_SUM(size)
    for (int b = 0; b < term->width; b++) size += fabs(sums[b]);
    const double down = 1 / size, up = size / total;
    for (int b = 0; b < term->width; b++) x[b] = (float)(sums[b] * down);
    const float *column = term->matrix;
    for (int first = 0; first < term->width; first += ROWS) {
        float fit[ROWS] = {0};
        const int high = term->band[first / ROWS][1];
        for (ptrdiff_t b = term->band[first / ROWS][0]; b < high; b += 4, column += 4 * ROWS) {
            RV_SIMD
            for (int i = 0; i < ROWS; i++)
                fit[i] += (column[i] * x[b] + column[ROWS + i] * x[b + 1]) +
                          (column[2 * ROWS + i] * x[b + 2] + column[3 * ROWS + i] * x[b + 3]);
        }
        for (int i = 0; i < ROWS; i++) out[first + i] = up * fit[i];
    }
}

/* Take the mean out of a curve, and with local lines the slope, which is returned. */
static double keep_bend(const rv_additive *a, const rv_term *term, int count, double *curve) {
    const double mean = rv_dot(term->mass, curve, count) / a->total;
    const double slope =
        a->degree && term->square > 0 ? rv_dot(term->moment, curve, count) / term->square : 0;
    for (int g = 0; g < count; g++) curve[g] -= mean + slope * term->line[g];
    return slope;
}

/* Move into the slopes what least squares on the covariates explains of the residuals. */
static void fit_slopes(const rv_additive *a, double *residual, double *slope) {
    double step[RV_MAX_AXES];
    for (int j = 0; j < a->axes; j++) {
        step[j] = weighted_dot(a->weight, a->term[j].centred, residual, a->n);
        for (int k = 0; k < j; k++) step[j] -= a->gram[j][k] * step[k];
    }
    for (int j = a->axes - 1; j >= 0; j--) {
        step[j] = a->gram[j][j] > 0 ? step[j] / a->gram[j][j] : 0;
        for (int k = j + 1; k < a->axes; k++) step[j] -= a->gram[k][j] * step[k];
        rv_add_scaled(residual, -step[j], a->term[j].centred, a->n);
        slope[j] += step[j];
    }
}

static double weighted_square(const rv_additive *a, int j, const double *curve) {
    return weighted_dot(a->term[j].mass, curve, curve, a->axis[j].count);
}

/* Smooth one component's partial residuals. Returns the weighted square of its move. */
static double refit(const rv_additive *a, int j, double *residual, double *bend) {
    const rv_axis *axis = a->axis + j;
    const rv_term *term = a->term + j;
    double *sums = a->scratch, *fresh = sums + term->width, *fall = sums;
    bin(axis, a->weight, residual, a->n, sums, term->width, fresh);
    add_binned_curve(term, axis->count, bend, sums);
    smooth(term, a->total, sums, fresh);
    keep_bend(a, term, axis->count, fresh);
    for (int g = 0; g < axis->count; g++) {
        fall[g] = bend[g] - fresh[g];
        bend[g] = fresh[g];
    }
    add_curve(fall, axis->cell, axis->share, a->n, residual);
    return weighted_square(a, j, fall);
}

int additive_fit(const rv_additive *a, const double *y, double tolerance, int max_sweeps,
                 double *intercept, double *curves, double *fitted) {
    const ptrdiff_t n = a->n;
    const double mean = *intercept = rv_dot(a->weight, y, n) / a->total;
    double *residual = fitted, slope[RV_MAX_AXES] = {0};
    for (ptrdiff_t t = 0; t < n; t++) residual[t] = y[t] - mean;
    for (int j = 0; j < a->axes; j++) {
        const rv_term *term = a->term + j;
        double *bend = curves + term->start;
        keep_bend(a, term, a->axis[j].count, bend);
        if (weighted_square(a, j, bend) == 0) continue;
        for (int g = 0; g < a->axis[j].count; g++) a->scratch[g] = -bend[g];
        add_curve(a->scratch, a->axis[j].cell, a->axis[j].share, n, residual);
    }
    int sweeps = 0, settled = 0;
    for (;; sweeps++) {
        if (a->degree) fit_slopes(a, residual, slope);
        if (settled || sweeps >= max_sweeps) break;
        double moved = 0, size = 0;
        for (int j = 0; j < a->axes; j++) {
            const rv_term *term = a->term + j;
            moved += refit(a, j, residual, curves + term->start);
            size +=
                weighted_square(a, j, curves + term->start) + slope[j] * slope[j] * term->square;
        }
        settled = moved <= tolerance * tolerance * size + 1e-24 * a->total * mean * mean;
    }
    for (int j = 0; j < a->axes; j++)
        rv_add_scaled(curves + a->term[j].start, slope[j], a->term[j].line, a->axis[j].count);
    for (ptrdiff_t t = 0; t < n; t++) fitted[t] = y[t] - residual[t];
    return settled ? sweeps : -1;
}
