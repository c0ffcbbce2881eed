/* Choosing knots, and finding points among them. */
#include "smooth/parts.h"

/* Running sums of the powers of the data about their median. They start there and run outward, so
 * that an outlier's square swamps no sum that it has no part in. */
typedef struct {
    const double *sorted;
    ptrdiff_t n;
    double median, *first, *second;
} ranking;

static ranking rank(const double *sorted, ptrdiff_t n, double *scratch) {
    const ranking r = {sorted, n, sorted[n / 2], scratch, scratch + n + 1};
    double up = 0, up2 = 0, down = 0, down2 = 0;
    r.first[n / 2] = r.second[n / 2] = 0;
    for (ptrdiff_t i = n / 2, j = n / 2 - 1; i < n; i++, j--) {
        const double above = sorted[i] - r.median;
        r.first[i + 1] = up += above;
        r.second[i + 1] = up2 += above * above;
        if (j < 0) break;
        const double below = sorted[j] - r.median;
        r.first[j] = down -= below;
        r.second[j] = down2 -= below * below;
    }
    return r;
}

/* The root of three times the mean squared distance from x to its k nearest neighbours. On evenly
 * spread data this is the distance to the k-th, but it has none of that distance's kinks.
 * `low`, the first neighbour, only moves up, so x must not fall between calls. */
static double reach(const ranking *r, ptrdiff_t k, double x, ptrdiff_t *low) {
    const double *sorted = r->sorted;
    while (*low + k < r->n && x - sorted[*low] > sorted[*low + k] - x) ++*low;
    const double mean = (r->first[*low + k] - r->first[*low]) / (double)k;
    const double variance = (r->second[*low + k] - r->second[*low]) / (double)k - mean * mean;
    const double offset = x - r->median - mean;
    const double farthest = rv_max(x - sorted[*low], sorted[*low + k - 1] - x);
    return sqrt(3 * rv_min(rv_max(variance, 0) + offset * offset, farthest * farthest));
}

/* The last position, from `low` on, whose value is at most x. */
static ptrdiff_t last_within(const double *sorted, ptrdiff_t low, ptrdiff_t n, double x) {
    for (ptrdiff_t size = n - low; size > 1; size -= size / 2)
        low += sorted[low + size / 2] <= x ? size / 2 : 0;
    return low;
}

int place_knots(const double *sorted, ptrdiff_t n, double span, double fineness, double *knots,
                double *radius, double *scratch) {
    const double range = sorted[n - 1] - sorted[0], size = rv_max(-sorted[0], sorted[n - 1]);
    if (!(range > 1e-10 * size + 1e-150)) {
        /* A constant, but for rounding: everything falls on the first of two knots. */
        knots[0] = sorted[n - 1];
        knots[1] = knots[0] + rv_max(size, 1);
        radius[0] = radius[1] = (knots[1] - knots[0]) / 2;
        return 2;
    }
    const ptrdiff_t k = (ptrdiff_t)rv_min(rv_max(span * (double)n + 1e-6, 1), (double)n);
    /* Values that differ by rounding alone count as tied, and a tie with a whole number of steps,
     * which rounded quotes make common, must fall the same way in any unit. */
    const double least = rv_max(1e-12 * range, 1e-14 * size);
    const ranking ranked = rank(sorted, n, scratch);
    for (double step = 1.0000123 / fineness;; step *= 1.5) {
        const ptrdiff_t sparse = step * fineness < 1.1 ? 2 : 0;
        ptrdiff_t at = 0, low = 0;
        for (int count = 0; count < RV_MAX_KNOTS;) {
            const double x = knots[count] = sorted[at];
            const double wide = reach(&ranked, k, x, &low);
            radius[count++] = rv_max(wide, 100 * least);
            const ptrdiff_t tied = last_within(sorted, at, n, x + least);
            if (tied == n - 1) return count;
            /* A cluster can be much tighter than the radius, so a cell's count is limited too. */
            const ptrdiff_t end =
                (ptrdiff_t)rv_min((double)(tied + 2) + step * (double)k, (double)n);
            at = last_within(sorted, tied + 1, end, x + step * wide);
            /* Where data are sparse the fit can turn sharply, and each may as well be a knot. */
            if (at - tied <= sparse) at = tied + 1;
        }
    }
}

/* A double's bits rise nearly as its logarithm, so buckets widen away from the centre as knots do.
 */
RV_INLINE int64_t warp(double x, double centre, double knee) {
    const double offset = x - centre;
    const int64_t size = (int64_t)((rv_bits(fabs(offset) + knee) - rv_bits(knee)) >> 1);
    return offset < 0 ? -size : size;
}

RV_INLINE int32_t bucket(const rv_guide *guide, double x) {
    return (int32_t)((uint64_t)(warp(x, guide->centre, guide->knee) - guide->lowest) >>
                     guide->shift);
}

void build_guide(const double *knots, int count, rv_guide *guide) {
    const int stretch = count > 32 ? 32 : count - 1;
    guide->knots = knots;
    guide->count = count;
    guide->knee = INFINITY;
    for (int g = 0; g + stretch < count; g++) {
        const double length = rv_max(knots[g + stretch] - knots[g], 1e-300);
        if (length >= guide->knee) continue;
        guide->knee = length;
        guide->centre = knots[g + stretch / 2];
    }
    guide->lowest = warp(knots[0], guide->centre, guide->knee);
    const int64_t range = warp(knots[count - 1], guide->centre, guide->knee) - guide->lowest;
    for (guide->shift = 0; range >> guide->shift >= RV_GUIDE_SIZE;) guide->shift++;
    int filled = 0;
    for (int g = 1; g < count; g++)
        for (const int last = bucket(guide, knots[g]); filled <= last; filled++)
            guide->first[filled] = (int16_t)(g - 1);
}

/* Moving neighbours together, to split them in a vector pass, beats gathering each alone. */
RV_INLINE void copy_pair(double *to, const double *from) { memcpy(to, from, 2 * sizeof *to); }

void locate(const rv_guide *guide, const double *x, ptrdiff_t n, int32_t *cell, double *share) {
    const double *knots = guide->knots, first = knots[0], last = knots[guide->count - 1];
    for (ptrdiff_t start = 0; start < n; start += RV_LANES) {
        const int size = n - start < RV_LANES ? (int)(n - start) : RV_LANES;
        int32_t *where = cell + start;
        double *value = share + start, ends[2 * RV_LANES];
        RV_SIMD
        for (int i = 0; i < size; i++) {
            value[i] = rv_min(rv_max(x[start + i], first), last);
            where[i] = bucket(guide, value[i]);
        }
        for (int i = 0; i < size; i++) {
            ptrdiff_t g = guide->first[where[i]];
            /* One step is often needed, so it is taken without a branch; more are rare. */
            g += knots[g + 1] < value[i];
            while (knots[g + 1] < value[i]) g++;
            where[i] = (int32_t)g;
            copy_pair(ends + 2 * i, knots + g);
        }
        RV_SIMD
        for (int i = 0; i < size; i++)
            value[i] = (value[i] - ends[2 * i]) / rv_max(ends[2 * i + 1] - ends[2 * i], 1e-300);
    }
}

void add_curve(const double *values, const int32_t *cell, const double *share, ptrdiff_t n,
               double *out) {
    for (ptrdiff_t start = 0; start < n; start += RV_LANES) {
        const ptrdiff_t size = n - start < RV_LANES ? n - start : RV_LANES;
        const int32_t *where = cell + start;
        double ends[2 * RV_LANES];
        ptrdiff_t t = 0;
        for (; t + 4 <= size; t += 4)
            for (int k = 0; k < 4; k++) copy_pair(ends + 2 * (t + k), values + where[t + k]);
        for (; t < size; t++) copy_pair(ends + 2 * t, values + where[t]);
        RV_SIMD
        for (ptrdiff_t i = 0; i < size; i++)
            out[start + i] += ends[2 * i] + share[start + i] * (ends[2 * i + 1] - ends[2 * i]);
    }
}

RV_INLINE void add_pair(double *restrict sums, const double *restrict pair) {
    sums[0] += pair[0];
    sums[1] += pair[1];
}

void bin(const rv_axis *axis, const double *weight, const double *y, ptrdiff_t n, double *sums,
         int width, double *scratch) {
    rv_fill(scratch, 0, 4 * axis->count);
    for (ptrdiff_t start = 0; start < n; start += RV_LANES) {
        const ptrdiff_t size = n - start < RV_LANES ? n - start : RV_LANES;
        const int32_t *cell = axis->cell + start;
        const double *share = axis->share + start, *w = weight + start, *v = y ? y + start : w;
        const int plain = !y;
        double pairs[2 * RV_LANES];
        RV_SIMD
        for (ptrdiff_t i = 0; i < size; i++) {
            const double product = w[i] * v[i], value = plain ? w[i] : product;
            pairs[2 * i] = value, pairs[2 * i + 1] = value * share[i];
        }
        /* A persistent series stays in one cell, so odd and even rows add to separate sums. */
        ptrdiff_t t = 0;
        for (; t + 4 <= size; t += 4)
            for (int k = 0; k < 4; k++)
                add_pair(scratch + 4 * (ptrdiff_t)cell[t + k] + k % 2 * 2, pairs + 2 * (t + k));
        for (; t < size; t++) add_pair(scratch + 4 * cell[t], pairs + 2 * t);
    }
    rv_fill(sums, 0, width);
    double below = 0;
    for (int g = 0; g < axis->count; g++) {
        const double *own = scratch + 4 * g, upper = own[1] + own[3];
        sums[g] = (own[0] + own[2] - upper) + below;
        below = upper;
    }
}
