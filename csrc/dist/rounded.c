/* The likelihood of a rounded change: the density averaged over the tick around it.
 *
 * Gauss-Legendre quadrature runs on each side of the mode, in u = asinh(distance from the mode),
 * which turns a heavy tail into an exponential one. The derivatives of the logarithm of such an
 * integral are weighted means and covariances of the density's own, so every distribution shares
 * this. */
#include "dist/dist.h"

/* The positive nodes, and their weights, of the rules on [-1, 1] with so many points. */
static const double RULE_4[][2] = {
    {0.33998104358485626, 0.6521451548625464},
    {0.8611363115940526, 0.34785484513745357},
};
static const double RULE_6[][2] = {
    {0.2386191860831969, 0.46791393457269104},
    {0.6612093864662645, 0.3607615730481387},
    {0.9324695142031519, 0.17132449237917027},
};
static const double RULE_12[][2] = {
    {0.1252334085114689, 0.2491470458134027},  {0.3678314989981802, 0.2334925365383546},
    {0.5873179542866175, 0.20316742672306573}, {0.7699026741943047, 0.16007832854334642},
    {0.9041172563704748, 0.10693932599531907}, {0.9815606342467192, 0.04717533638651141},
};
static const double RULE_24[][2] = {
    {0.06405689286260563, 0.12793819534675202}, {0.1911188674736163, 0.12583745634682825},
    {0.3150426796961634, 0.1216704729278033},   {0.4337935076260451, 0.11550566805372552},
    {0.5454214713888396, 0.10744427011596556},  {0.6480936519369755, 0.09761865210411393},
    {0.7401241915785544, 0.0861901615319532},   {0.820001985973903, 0.07334648141108016},
    {0.8864155270044011, 0.05929858491543636},  {0.9382745520027328, 0.04427743881741941},
    {0.9747285559713095, 0.02853138862893356},  {0.9951872199970213, 0.01234122979998869},
};
/* A block takes the first rule whose width, in sd, is above that of all its intervals. */
static const struct {
    double width;
    int points;
    const double (*nodes)[2];
} RULES[] = {{0.12, 4, RULE_4}, {0.5, 6, RULE_6}, {1.5, 12, RULE_12}, {0, 24, RULE_24}};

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

static void add_node(const rv_dist *dist, int n, int full, density_rows *out, interval_rows *s) {
    const int channels = full ? BY_SHAPE + dist->family->shapes : 1;
    const density_rows *node = &s->node;
    dist->family->log_density(dist, s->z, n, full, &s->node);
    RV_SIMD
    for (int t = 0; t < n; t++) {
        s->weight[t] *= rv_exp(rv_min(node->value[t] - s->peak[t], 0));
        s->mass[t] += s->weight[t];
    }
    for (int i = 0; i < channels; i++) {
        RV_SIMD
        for (int t = 0; t < n; t++) out->first[i][t] += s->weight[t] * node->first[i][t];
        for (int j = 0; full && j <= i; j++) {
            const double *second = node->second[PAIR(i, j)];
            RV_SIMD
            for (int t = 0; t < n; t++)
                out->second[PAIR(i, j)][t] +=
                    s->weight[t] * (second[t] + node->first[i][t] * node->first[j][t]);
        }
    }
}

void rv_rounded_density(const rv_dist *dist, const double *z, const double *width, int n, int full,
                        density_rows *out, interval_rows *s) {
    const int channels = full ? BY_SHAPE + dist->family->shapes : 1,
              pairs = full ? PAIR(channels, 0) : 0;
    const double mode = dist->mode;
    split(dist, z, width, n, s);

    /* Densities are relative to the interval's greatest, so that far tails do not underflow. */
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double half = 0.5 * width[t];
        s->z[t] = rv_min(rv_max(mode, z[t] - half), z[t] + half);
    }
    dist->family->log_density(dist, s->z, n, 0, &s->node);
    memcpy(s->peak, s->node.value, sizeof s->peak);
    rv_fill(s->mass, 0, n);
    /* An interval counts as wider where the log density falls by over 12 to a standard deviation.
     */
    double widest = 0;
    RV_SIMD
    for (int t = 0; t < n; t++) {
        const double fall = fabs(2 * s->node.first[BY_VARIANCE][t] + 1) / rv_max(fabs(s->z[t]), 1);
        s->weight[t] = width[t] * rv_max(fall / 12, 1);
    }
    for (int t = 0; t < n; t++) widest = rv_max(s->weight[t], widest);
    int chosen = 0;
    while (RULES[chosen].width > 0 && widest >= RULES[chosen].width) chosen++;
    const int points = RULES[chosen].points;
    const double (*rule)[2] = RULES[chosen].nodes;
    for (int i = 0; i < channels; i++) rv_fill(out->first[i], 0, n);
    for (int i = 0; i < pairs; i++) rv_fill(out->second[i], 0, n);

    for (int side = 0; side < 2; side++) {
        for (int point = 0; point < points; point++) {
            const double place = 0.5 + (point & 1 ? 0.5 : -0.5) * rule[point / 2][0];
            const double unit = dist->unit[side], weight = 0.25 * rule[point / 2][1] * fabs(unit);
            RV_SIMD
            for (int t = 0; t < n; t++) {
                const double up = rv_exp(s->low[side][t] + place * s->width[side][t]),
                             down = 1 / up;
                s->z[t] = mode + 0.5 * unit * (up - down);
                s->weight[t] = weight * s->width[side][t] * (up + down);
            }
            add_node(dist, n, full, out, s);
        }
    }

    RV_SIMD
    for (int t = 0; t < n; t++) {
        out->value[t] = s->peak[t] + rv_log(s->mass[t] / width[t]);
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
