/* The steps of the one-factor models, which serve their filters and their paths alike. */
#include "diffusion/parts.h"
#include "square_root/noncentral.h"

static void power_variance(const void *model, const rv_tile *tile, double *out) {
    const rv_power_curves c = *(const rv_power_curves *)model;
    const double *rate = tile->rate;
    const int n = tile->lanes;
    const double square = c.power == 2 ? c.scale : 0, cube = c.power == 3 ? c.scale : 0;
    if (c.scale == square + cube) {
        RV_SIMD
        for (int i = 0; i < n; i++) {
            const double x = rv_max(rate[i] + c.shift, 0);
            out[i] = c.constant + x * (c.linear + x * (square + x * cube));
        }
        return;
    }
    /* Two loops, because each is then short enough for iterations to overlap in the pipeline. */
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = c.power * rv_log(rv_max(rate[i] + c.shift, 1e-300));
    RV_SIMD
    for (int i = 0; i < n; i++)
        out[i] = c.constant + c.linear * rv_max(rate[i] + c.shift, 0) + c.scale * rv_exp(out[i]);
}

static void power_drift(const void *model, const rv_tile *tile, double *out) {
    const rv_power_curves c = *(const rv_power_curves *)model;
    if (!(c.repulsion > 0)) return;
    const double *rate = tile->rate;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] += c.repulsion / rv_max(rate[i] + c.shift, c.nearest);
}

static void power_keep_positive(const void *model, const rv_tile *tile, const double *expected,
                                const double *variance, double *innovation) {
    const rv_power_curves c = *(const rv_power_curves *)model;
    const double most = c.reach * c.reach;
    const int n = tile->lanes;
    double near = 0;
    RV_SIMD_SUM(near)
    for (int i = 0; i < n; i++)
        near += expected[i] * fabs(expected[i]) < most * variance[i] ? 1.0 : 0.0;
    if (near == 0) return;

    rv_row distance, freedom, noncentrality, drawn; /* the first is in standard deviations */
    RV_SIMD
    for (int i = 0; i < n; i++) {
        distance[i] = rv_min(rv_max(expected[i] / sqrt(variance[i]), 1e-150), c.reach);
        /* This solves (freedom + noncentrality)^2 = widest (freedom + 2 noncentrality). */
        const double widest = 2 * distance[i] * distance[i];
        freedom[i] = rv_min(c.freedom, widest);
        const double spare = rv_max(widest - freedom[i], 0);
        noncentrality[i] = spare + sqrt(widest * spare);
    }
    rv_draw_noncentral(tile, freedom, noncentrality, innovation, drawn);
    /* Where the drift alone crosses zero this leaves no shock, and the engine's rule decides. */
    RV_SIMD
    for (int i = 0; i < n; i++) {
        /* The least share keeps the engine's sum of drift and shock from rounding to zero. */
        const double share = rv_max(drawn[i] / (freedom[i] + noncentrality[i]), 1e-13);
        innovation[i] = distance[i] < c.reach ? (share - 1) * distance[i] : innovation[i];
    }
}

rv_stepper RV_NAME(diffusion_power_stepper)(const rv_power_curves *curves) {
    return (rv_stepper){
        .model = curves,
        .variance = power_variance,
        .drift = power_drift,
        .keep_positive = curves->reach > 0 ? power_keep_positive : NULL,
    };
}

/* The cubic through four nodes, at the share `t` of the way from the second to the third. */
RV_INLINE double cubic(double a, double b, double c, double d, double t) {
    const double bend = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d);
    return b + t * ((c - b) - (1 - t) * bend * (1.0 / 6));
}

RV_INLINE void interpolate(const rv_table_curves *curves, const rv_tile *tile, int is_variance,
                           double *restrict out) {
    const double *restrict y = is_variance ? curves->variance : curves->drift;
    const double *rate = tile->rate, low = curves->low, density = 1 / curves->step;
    const double end = curves->size - 3, last = end - 1;
    const double least = curves->least, most = curves->most, fade = curves->fade;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double place = rv_min(rv_max((rate[i] - low) * density, 0), end);
        const int j = (int)rv_min(place, last);
        const double value = cubic(y[j], y[j + 1], y[j + 2], y[j + 3], place - j);
        const double beyond = rv_max(value > 0 ? rate[i] - most : least - rate[i], 0);
        const double drift = value * rv_max(1 - fade * beyond, 0);
        /* Beside a kink a cubic can dip below its nodes, and a variance must stay positive. */
        out[i] = is_variance ? rv_max(value, 0.5 * rv_min(y[j + 1], y[j + 2])) : out[i] + drift;
    }
}

static void table_variance(const void *model, const rv_tile *tile, double *out) {
    interpolate(model, tile, 1, out);
}

static void table_drift(const void *model, const rv_tile *tile, double *out) {
    interpolate(model, tile, 0, out);
}

rv_stepper RV_NAME(diffusion_table_stepper)(const rv_table_curves *curves) {
    return (rv_stepper){.model = curves, .variance = table_variance, .drift = table_drift};
}

void RV_NAME(diffusion_trace)(const rv_stepper *stepper, const double *rate, ptrdiff_t n,
                              double *drift, double *variance) {
    /* Padded to whole vectors, so that a value does not depend on its place in the series. */
    rv_row rates = {0}, own, spread;
    for (ptrdiff_t first = 0; first < n; first += RV_LANES) {
        const int count = n - first < RV_LANES ? (int)(n - first) : RV_LANES;
        const size_t bytes = (size_t)count * sizeof(double);
        const rv_tile tile = {.lanes = (count + 15) / 16 * 16, .rate = rates};
        memcpy(rates, rate + first, bytes);
        rv_fill(own, 0, tile.lanes);
        stepper->drift(stepper->model, &tile, own);
        stepper->variance(stepper->model, &tile, spread);
        memcpy(drift + first, own, bytes);
        memcpy(variance + first, spread, bytes);
    }
}
