/* Setting up the smoothers of an additive model for given weights. */
#include "smooth/parts.h"

/* Under this variance of x, in radii squared, a neighbourhood is as good as tied. */
#define TIED_VARIANCE 1e-7
/* A covariate with less than this share of its variance left is a mix of the earlier ones. */
#define COLLINEAR 1e-9

enum { ROWS = RV_BAND_ROWS };

static double *take(double *memory, ptrdiff_t *used, ptrdiff_t doubles) {
    const ptrdiff_t start = *used;
    *used += (doubles + 7) / 8 * 8;
    return memory ? memory + start : NULL;
}

/* For each block of rows, the columns, in fours, that some row's kernel reaches. Returns the
 * size of the matrix. */
static ptrdiff_t find_bands(const rv_axis *axis, rv_term *term) {
    ptrdiff_t size = 0;
    for (int first = 0; first < axis->count; first += ROWS) {
        double from = INFINITY, to = -INFINITY;
        for (int g = first; g < first + ROWS && g < axis->count; g++) {
            from = rv_min(from, axis->knots[g] - axis->radius[g]);
            to = rv_max(to, axis->knots[g] + axis->radius[g]);
        }
        int low = first, high = first + 4;
        while (low > 0 && axis->knots[low - 1] > from) low -= 4;
        while (high < axis->count && axis->knots[high] < to) high += 4;
        term->band[first / ROWS][0] = (int16_t)low;
        term->band[first / ROWS][1] = (int16_t)high;
        size += ROWS * (high - low);
    }
    return size;
}

static ptrdiff_t lay_out(rv_additive *a, double *memory) {
    ptrdiff_t used = 0;
    a->knots = 0;
    for (int j = 0; j < a->axes; j++) {
        rv_term *term = a->term + j;
        term->start = a->knots;
        a->knots += a->axis[j].count;
        term->width = (a->axis[j].count + ROWS - 1) / ROWS * ROWS;
        term->line = take(memory, &used, term->width);
        term->mass = take(memory, &used, term->width);
        term->moment = take(memory, &used, term->width);
        term->overlap = take(memory, &used, term->width);
        term->own = take(memory, &used, term->width);
        term->centred = take(memory, &used, a->n);
        term->matrix = (float *)take(memory, &used, find_bands(a->axis + j, term) / 2);
    }
    a->scratch = take(memory, &used, 6 * (a->knots + ROWS));
    return used;
}

ptrdiff_t additive_workspace(rv_additive *a) { return lay_out(a, NULL) + 8; }

static void weigh(rv_additive *a, const rv_axis *axis, rv_term *term) {
    const int count = axis->count, width = term->width;
    const ptrdiff_t n = a->n;
    const double *share = axis->share;
    double *line = term->line, *centred = term->centred;
    bin(axis, a->weight, NULL, n, term->mass, width, a->scratch);
    a->total = rv_sum(term->mass, width);
    rv_fill(line, 0, width);
    for (int g = 0; g < count; g++) line[g] = axis->knots[g] - axis->knots[0];
    const double mean = rv_dot(term->mass, line, width) / a->total;
    for (int g = 0; g < count; g++) line[g] -= mean;

    rv_fill(term->overlap, 0, width);
    for (ptrdiff_t t = 0; t < n; t++) {
        const int32_t g = axis->cell[t];
        term->overlap[g] += a->weight[t] * share[t] * (1 - share[t]);
        centred[t] = line[g] + share[t] * (line[g + 1] - line[g]);
    }
    rv_fill(term->moment, 0, width);
    add_binned_curve(term, count, line, term->moment);
    term->square = rv_dot(term->moment, line, width);
}

/* The weight that the fit at a knot gives to an observation is worked out at the knots and
 * interpolated. Its level and tilt come from the data's true moments, so that a straight line is
 * kept exactly. */
static void build_block(const rv_additive *a, const rv_axis *axis, rv_term *term, int first,
                        float *block) {
    const int low = term->band[first / ROWS][0], high = term->band[first / ROWS][1];
    double at[ROWS], scale[ROWS], level[ROWS], slope[ROWS];
    double s0[ROWS] = {0}, s1[ROWS] = {0}, t1[ROWS] = {0}, t2[ROWS] = {0};
    for (int i = 0; i < ROWS; i++) {
        const int g = first + i < axis->count ? first + i : first;
        at[i] = term->line[g];
        scale[i] = 1 / axis->radius[g];
    }
    for (int b = low; b < high; b++) {
        const double line = term->line[b], mass = term->mass[b], moment = term->moment[b];
        float *column = block + (b - low) * ROWS;
        RV_SIMD
        for (int i = 0; i < ROWS; i++) {
            const double u = (line - at[i]) * scale[i], inside = rv_max(1 - fabs(u) * u * u, 0);
            const double kernel = inside * inside * inside, lever = kernel * u;
            const double pull = moment - mass * at[i];
            column[i] = (float)kernel;
            s0[i] += kernel * mass;
            s1[i] += lever * mass;
            t1[i] += kernel * pull;
            t2[i] += lever * pull;
        }
    }
    RV_SIMD
    for (int i = 0; i < ROWS; i++) {
        const double inverse = s0[i] > 0 ? 1 / s0[i] : 0, mean = s1[i] * inverse;
        const double spread = (t2[i] - t1[i] * mean) * inverse * scale[i];
        const double tilt = a->degree * t1[i] * inverse * scale[i] * spread /
                            (spread * spread + TIED_VARIANCE * TIED_VARIANCE);
        term->own[first + i] = inverse * (1 + tilt * mean);
        level[i] = term->own[first + i] * a->total;
        slope[i] = inverse * tilt * scale[i] * a->total;
    }
    for (int b = low; b < high; b++) {
        const double line = term->line[b];
        float *column = block + (b - low) * ROWS;
        RV_SIMD
        for (int i = 0; i < ROWS; i++)
            column[i] = (float)(column[i] * (level[i] - slope[i] * (line - at[i])));
    }
}

static void build_matrix(const rv_additive *a, const rv_axis *axis, rv_term *term) {
    float *block = term->matrix;
    for (int first = 0; first < axis->count; first += ROWS) {
        build_block(a, axis, term, first, block);
        block += ROWS * (term->band[first / ROWS][1] - term->band[first / ROWS][0]);
    }
    term->freedom = rv_max(rv_dot(term->mass, term->own, axis->count) - 1, 0);
}

static void factorise(rv_additive *a) {
    for (int j = 0; j < a->axes; j++) {
        for (int k = 0; k <= j; k++) {
            double left = weighted_dot(a->weight, a->term[j].centred, a->term[k].centred, a->n);
            for (int i = 0; i < k; i++) left -= a->gram[j][i] * a->gram[k][i] * a->gram[i][i];
            if (k < j) {
                a->gram[j][k] = a->gram[k][k] > 0 ? left / a->gram[k][k] : 0;
            } else {
                a->gram[j][j] = left > COLLINEAR * a->term[j].square ? left : 0;
            }
        }
    }
}

void additive_prepare(rv_additive *a, double *memory) {
    lay_out(a, rv_align(memory));
    for (int j = 0; j < a->axes; j++) {
        weigh(a, a->axis + j, a->term + j);
        build_matrix(a, a->axis + j, a->term + j);
    }
    if (a->degree) factorise(a);
}

void additive_leverage(const rv_additive *a, int j, double *out) {
    rv_fill(out, 0, a->n);
    add_curve(a->term[j].own, a->axis[j].cell, a->axis[j].share, a->n, out);
    for (ptrdiff_t t = 0; t < a->n; t++) out[t] *= a->weight[t];
}
