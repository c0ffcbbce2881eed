/* The likelihood of a rounded change: the density averaged over the tick around it.
 *
 * Gauss-Legendre quadrature runs straight across a narrow tick. Over a wide one, or a kink, it runs
 * on each side of the mode, in u = asinh(distance from the mode), which turns a heavy tail into an
 * exponential one. The derivatives of the logarithm of such an integral are weighted means and
 * covariances of the density's own, so every distribution shares this. */
#include "dist/dist.h"

/* The nodes from the middle up, and their weights, of the rules on [-1/2, 1/2]. */
static const double RULE_3[][2] = {{0.0, 0.4444444444444444},
                                   {0.3872983346207417, 0.27777777777777785}};
static const double RULE_5[][2] = {{0.0, 0.28444444444444433},
                                   {0.26923465505284155, 0.23931433524968315},
                                   {0.453089922969332, 0.11846344252809464}};
static const double RULE_7[][2] = {{0.0, 0.20897959183673465},
                                   {0.2029225756886986, 0.19091502525255935},
                                   {0.37076559279969723, 0.13985269574463843},
                                   {0.4745539561713793, 0.06474248308443487}};
static const double RULE_9[][2] = {{0.0, 0.16511967750062992},
                                   {0.16212671170190446, 0.15617353852000146},
                                   {0.3066857163502952, 0.1303053482014678},
                                   {0.4180155536633179, 0.09032408034742868},
                                   {0.48408011975381304, 0.04063719418078708}};
static const double RULE_13[][2] = {{0.0, 0.11627577661543696},
                                    {0.1152291579775674, 0.11314159013144869},
                                    {0.22424637551822343, 0.10390802376844425},
                                    {0.3211746697201701, 0.08907299038097276},
                                    {0.40078904536665494, 0.06943675510989367},
                                    {0.45879919961148896, 0.0460607499188644},
                                    {0.49209152735929407, 0.020242002382657786}};
static const double RULE_25[][2] = {{0.0, 0.0615880268633578},
                                    {0.0614323463053552, 0.0611212214951551},
                                    {0.12193344186049421, 0.05972788176789252},
                                    {0.18058615290469393, 0.05742912957285593},
                                    {0.2365013657228575, 0.054259812237131895},
                                    {0.2888314651206115, 0.050267974533525425},
                                    {0.3367831842367342, 0.04551413099148179},
                                    {0.3796296315186788, 0.040070350167500615},
                                    {0.416721314380417, 0.03401916690617857},
                                    {0.4474959989391377, 0.027452347987917628},
                                    {0.47148728561448716, 0.020469578350653134},
                                    {0.48833196072975876, 0.013177493307515843},
                                    {0.49777848489524906, 0.0056968992505126576}};

/* A block takes the first rule that is right to 1e-8 on all its intervals: for the way straight
 * across, by their width times the density's rate of change; for the other, by their width in sd.
 */
typedef struct {
    double straight, sided;
    int pairs;
    const double (*nodes)[2];
} rule;
static const rule RULES[] = {
    {0.48, 0.02, 1, RULE_3}, {1.6, 0.12, 2, RULE_5}, {2.8, 0.3, 3, RULE_7},
    {4, 0.5, 4, RULE_9},     {7, 1.6, 6, RULE_13},   {14, INFINITY, 12, RULE_25},
};

/* ln(1 + x) for x >= 0, accurate for small x too. */
RV_INLINE double log_one_plus(double x) {
    const double sum = 1 + x;
    return rv_log(sum) + (x - (sum - 1)) / sum;
}

/* Find the start and width in u of the interval's part on each side. */
static void split(const rv_dist *g, const double *z, const double *width, int n, interval_rows *s) {
    for (int side = 0; side < 2; side++) {
        const double scale = 1 / g->unit[side], mode = g->mode, growth = g->growth,
                     reach = g->reach;
        RV_SIMD
        for (int t = 0; t < n; t++) {
            const double centre = (z[t] - mode) * scale, half = 0.5 * width[t] * fabs(scale);
            const double near = rv_max(centre - half, 0);
            const double whole = centre >= half ? 2 * half : rv_max(centre + half, 0);
            const double length = rv_min(whole, sqrt(growth * near * near + reach) - near);
            const double far = near + length;
            const double near_root = sqrt(1 + near * near), far_root = sqrt(1 + far * far);
            /* asinh(far) - asinh(near), without cancellation when the tick is tiny. */
            const double rise = length * (1 + (near + far) / (near_root + far_root));
            s->low[side][t] = rv_log(near + near_root);
            s->width[side][t] = log_one_plus(rise / (near + near_root));
        }
    }
}

/* Add the densities in `node`, at `weight`. */
static void accumulate(int channels, int n, density_rows *out, interval_rows *s) {
    const density_rows *node = &s->node;
    rv_add_scaled(s->mass, 1, s->weight, n);
    for (int i = 0; i < channels; i++) {
        RV_SIMD
        for (int t = 0; t < n; t++) out->first[i][t] += s->weight[t] * node->first[i][t];
        for (int j = 0; channels > 1 && j <= i; j++) {
            const double *second = node->second[PAIR(i, j)];
            RV_SIMD
            for (int t = 0; t < n; t++)
                out->second[PAIR(i, j)][t] +=
                    s->weight[t] * (second[t] + node->first[i][t] * node->first[j][t]);
        }
    }
}

/* Add the densities at `z`, relative to those in `peak`. */
static void add_node(const rv_dist *dist, int channels, int n, density_rows *out,
                     interval_rows *s) {
    dist->family->log_density(dist, s->z, n, channels > 1, &s->node);
    RV_SIMD
    for (int t = 0; t < n; t++)
        s->weight[t] *= rv_exp(rv_min(s->node.value[t] - s->peak[t], NEGLIGIBLE));
    accumulate(channels, n, out, s);
}

/* Whether `limit` is above every width times the greater of `least` and a share of the slope of the
 * log density in `node`. Near zero, where the slope counts for little, it is underrated. */
static int is_within(const double *z, const double *width, int n, const interval_rows *s,
                     double least, double share, double limit) {
    double over = 0;
    RV_SIMD_SUM(over)
    for (int t = 0; t < n; t++) {
        const double size = rv_max(fabs(z[t]), 1),
                     fall = fabs(2 * s->node.first[BY_VARIANCE][t] + 1);
        over += width[t] * rv_max(share * fall, least * size) < limit * size ? 0. : 1;
    }
    return over == 0;
}

static int straight_across(const rv_dist *dist, const double *z, const double *width, int n,
                           int channels, density_rows *out, interval_rows *s) {
    const rule *r = RULES;
    dist->family->log_density(dist, z, n, channels > 1, &s->node);
    for (; !is_within(z, width, n, s, 3 / dist->unit[1], 1, r->straight); r++)
        if (r->sided == INFINITY) return 0;
    memcpy(s->peak, s->node.value, sizeof s->peak);
    rv_fill(s->weight, r->nodes[0][1], n);
    accumulate(channels, n, out, s);
    for (int point = 2; point < 2 * r->pairs + 2; point++) {
        const double place = (point & 1 ? 1 : -1) * r->nodes[point / 2][0];
        RV_SIMD
        for (int t = 0; t < n; t++) s->z[t] = z[t] + place * width[t];
        rv_fill(s->weight, r->nodes[point / 2][1], n);
        add_node(dist, channels, n, out, s);
    }
    return 1;
}

static void side_by_side(const rv_dist *dist, const double *z, const double *width, int n,
                         int channels, density_rows *out, interval_rows *s) {
    const double mode = dist->mode;
    const rule *r = RULES;
    split(dist, z, width, n, s);
    /* Densities are relative to the interval's greatest, so that far tails do not underflow. */
    RV_SIMD
    for (int t = 0; t < n; t++)
        s->z[t] = rv_min(rv_max(mode, z[t] - 0.5 * width[t]), z[t] + 0.5 * width[t]);
    dist->family->log_density(dist, s->z, n, 0, &s->node);
    memcpy(s->peak, s->node.value, sizeof s->peak);
    while (r->sided < INFINITY && !is_within(s->z, width, n, s, 1, 1.0 / 12, r->sided)) r++;

    for (int side = 0; side < 2; side++) {
        RV_SIMD
        for (int t = 0; t < n; t++) s->share[t] = s->width[side][t] / width[t];
        for (int point = 1; point < 2 * r->pairs + 2; point++) {
            const double place = 0.5 + (point & 1 ? 1 : -1) * r->nodes[point / 2][0];
            const double unit = dist->unit[side],
                         weight = 0.5 * r->nodes[point / 2][1] * fabs(unit);
            RV_SIMD
            for (int t = 0; t < n; t++) {
                const double up = rv_exp(s->low[side][t] + place * s->width[side][t]),
                             down = 1 / up;
                s->z[t] = mode + 0.5 * unit * (up - down);
                s->weight[t] = weight * s->share[t] * (up + down);
            }
            add_node(dist, channels, n, out, s);
        }
    }
}

void rv_rounded_density(const rv_dist *dist, const double *z, const double *width, int n, int full,
                        density_rows *out, interval_rows *s) {
    const int channels = full ? BY_SHAPE + dist->family->shapes : 1;
    rv_fill(s->mass, 0, n);
    for (int i = 0; i < channels; i++) rv_fill(out->first[i], 0, n);
    for (int i = 0; full && i < PAIR(channels, 0); i++) rv_fill(out->second[i], 0, n);
    if (!(dist->analytic && straight_across(dist, z, width, n, channels, out, s)))
        side_by_side(dist, z, width, n, channels, out, s);
    RV_SIMD
    for (int t = 0; t < n; t++) {
        out->value[t] = s->peak[t] + rv_log(s->mass[t]);
        s->mass[t] = 1 / s->mass[t];
    }
    for (int i = 0; i < channels; i++) {
        RV_SIMD
        for (int t = 0; t < n; t++) out->first[i][t] *= s->mass[t];
        for (int j = 0; full && j <= i; j++) {
            double *second = out->second[PAIR(i, j)];
            RV_SIMD
            for (int t = 0; t < n; t++)
                second[t] = second[t] * s->mass[t] - out->first[i][t] * out->first[j][t];
        }
    }
}

/* Straight across both intervals at once, with their nodes in turn along one row. */
static int pair_across(const rv_dist *dist, const rule *r, const double z[2], const double width[2],
                       double out[2], interval_rows *s) {
    const int points = 2 * r->pairs + 1, count = (2 * points + 7) / 8 * 8;
    for (int i = 0; i < count; i++) {
        const int point = i < 2 * points ? i / 2 + 1 : 1;
        s->z[i] = z[i & 1] + (point & 1 ? 1 : -1) * r->nodes[point / 2][0] * width[i & 1];
        s->weight[i] = r->nodes[point / 2][1];
    }
    dist->family->log_density(dist, s->z, count, 0, &s->node);
    if (!is_within(z, width, 2, s, 3 / dist->unit[1], 1, r->straight)) return 0;
    const double *logs = s->node.value, peak[2] = {logs[0], logs[1]};
    for (int i = 0; i < count; i++) s->peak[i] = peak[i & 1];
    RV_SIMD
    for (int i = 0; i < count; i++) s->weight[i] *= rv_exp(logs[i] - s->peak[i]);
    double mass[2] = {0, 0};
    for (int i = 0; i < 2 * points; i += 2) mass[0] += s->weight[i], mass[1] += s->weight[i + 1];
    for (int t = 0; t < 2; t++) out[t] = peak[t] + rv_log(mass[t]);
    return 1;
}

void rv_rounded_pair(const rv_dist *dist, const double z[2], const double width[2],
                     density_rows *out, interval_rows *s) {
    /* The rules of 7 and of 25 points, which fill whole vectors best. */
    if (!dist->analytic || !(pair_across(dist, RULES + 2, z, width, out->value, s) ||
                             pair_across(dist, RULES + 5, z, width, out->value, s)))
        rv_rounded_density(dist, z, width, 2, 0, out, s);
}
