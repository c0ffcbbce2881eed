#include "history/history.h"

/* The least width of an interval or a tail, so that ties have a finite density. */
static const double NARROWEST = 1e-6;

/* How many of the sorted values are at most x. */
static ptrdiff_t rank_of(const double *sorted, ptrdiff_t size, double x) {
    const double *at = sorted;
    for (; size > 1; size -= size / 2) at += at[size / 2 - 1] <= x ? size / 2 : 0;
    return at - sorted + (size && *at <= x);
}

/* The k-th of n values is the quantile at k / (n + 1), which a new value falls below with just that
 * chance. Beyond the first and the last, the tail is exponential with the mean `tail`. */
static double quantile(const double *sorted, ptrdiff_t n, double level, double tail) {
    const double size = (double)n, place = level * (size + 1);
    if (place <= 1) return sorted[0] + tail * rv_log(place);
    if (place >= size) return sorted[n - 1] - tail * rv_log(size + 1 - place);
    const ptrdiff_t k = (ptrdiff_t)place;
    return sorted[k - 1] + (place - (double)k) * (sorted[k] - sorted[k - 1]);
}

static void roll(const double *shocks, const ptrdiff_t *first, const ptrdiff_t *last,
                 ptrdiff_t rows, int count, const double *levels, double *knots, double *means,
                 double *variances, double *sorted) {
    ptrdiff_t low = first[0], high = first[0];
    double sum = 0, squares = 0, largest = 0;
    for (ptrdiff_t t = 0; t < rows; t++) {
        for (; low < first[t] && low < high; low++) {
            const ptrdiff_t k = rank_of(sorted, high - low, shocks[low]);
            memmove(sorted + k - 1, sorted + k, (size_t)(high - low - k) * sizeof *sorted);
            sum -= shocks[low], squares -= shocks[low] * shocks[low];
        }
        if (low < first[t]) low = high = first[t];
        for (; high < last[t]; high++) {
            const ptrdiff_t k = rank_of(sorted, high - low, shocks[high]);
            memmove(sorted + k + 1, sorted + k, (size_t)(high - low - k) * sizeof *sorted);
            sorted[k] = shocks[high];
            sum += shocks[high], squares += shocks[high] * shocks[high];
        }
        const ptrdiff_t n = high - low;
        /* When a huge shock has left, the running sums hold little but its rounding error. */
        if (squares < 1e-4 * largest) {
            sum = rv_sum(sorted, n);
            largest = squares = rv_dot(sorted, sorted, n);
        }
        largest = rv_max(largest, squares);
        means[t] = sum / (double)n;
        variances[t] = rv_max(squares / (double)n - means[t] * means[t], NARROWEST * NARROWEST);
        const double tail = sqrt(variances[t]);
        for (int k = 0; k < count; k++) knots[t * count + k] = quantile(sorted, n, levels[k], tail);
    }
}

/* At a distance d beyond the outer knot, the chance that is left is (1 + d / width)^-3 of its. */
static double tail_width(const double *knots, int count) {
    return rv_max((knots[count - 1] - knots[0]) / 2, NARROWEST);
}

static void evaluate(const rv_quantile_table *table, ptrdiff_t size, const double *x, double *cdf,
                     double *density) {
    const int count = table->count;
    const double *levels = table->levels;
    for (ptrdiff_t i = 0, row = 0; i < size; i++, row = row + 1 < table->rows ? row + 1 : 0) {
        const double *knots = table->knots + row * count;
        const ptrdiff_t k = rank_of(knots, count, x[i]);
        if (k > 0 && k < count) {
            const double width = knots[k] - knots[k - 1], mass = levels[k] - levels[k - 1];
            cdf[i] = levels[k - 1] + mass * (x[i] - knots[k - 1]) / width;
            density[i] = mass / rv_max(width, NARROWEST);
            continue;
        }
        const double width = tail_width(knots, count);
        const double ratio = 1 / (1 + fabs(x[i] - knots[k ? count - 1 : 0]) / width);
        const double left = (k ? 1 - levels[count - 1] : levels[0]) * ratio * ratio * ratio;
        cdf[i] = k ? 1 - left : left;
        density[i] = rv_max(3 * left * ratio / width, 1e-300);
    }
}

static void invert(const rv_quantile_table *table, ptrdiff_t size, const double *probability,
                   double *x) {
    const int count = table->count;
    const double *levels = table->levels;
    for (ptrdiff_t i = 0; i < size; i++) {
        const double *knots = table->knots + i % table->rows * count, p = probability[i];
        const ptrdiff_t k = rank_of(levels, count, p);
        if (k == 0)
            x[i] = knots[0] - tail_width(knots, count) * (cbrt(levels[0] / p) - 1);
        else if (k == count)
            x[i] =
                knots[k - 1] + tail_width(knots, count) * (cbrt((1 - levels[k - 1]) / (1 - p)) - 1);
        else
            x[i] = knots[k - 1] +
                   (knots[k] - knots[k - 1]) * (p - levels[k - 1]) / (levels[k] - levels[k - 1]);
    }
}

RV_INLINE double smoothed(double decay, double square, double change) {
    return decay * square + (1 - decay) * change * change;
}

static void smooth(double decay, double start, ptrdiff_t n, const double *changes,
                   double *squares) {
    squares[0] = start;
    for (ptrdiff_t t = 0; t < n; t++) squares[t + 1] = smoothed(decay, squares[t], changes[t]);
}

enum { SQUARE, SCALE, ROWS };

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_history_process p = *(const rv_history_process *)model;
    rv_row *state = tile->state;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double square = rv_min(rv_max(state[SQUARE][i], p.floor), p.cap);
        state[SCALE][i] = sqrt(square);
        out[i] = square * p.spread * p.spread;
    }
}

static void drift(const void *model, const rv_tile *tile, double *out) {
    rv_add_scaled(out, ((const rv_history_process *)model)->mean, tile->state[SCALE], tile->lanes);
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_history_process p = *(const rv_history_process *)model;
    rv_row *state = tile->state;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++)
        state[SQUARE][i] = smoothed(p.decay, rv_min(state[SQUARE][i], p.cap),
                                    p.mean * state[SCALE][i] + tile->shock[i]);
}

static rv_stepper stepper(const rv_history_process *process) {
    return (rv_stepper){.model = process,
                        .state_rows = ROWS,
                        .variance = variance,
                        .absorb = absorb,
                        .drift = drift};
}

const rv_history_api RV_NAME(rv_history) = {roll, evaluate, invert, smooth, stepper};
