/* The model's step across a tile of simulated paths. */
#include "mcmc/chain.h"

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_sv_motion *m = model;
    const double *level = tile->state[RV_SV_ROW_LEVEL], *regime = tile->state[RV_SV_ROW_REGIME];
    const double *gap = tile->state[RV_SV_ROW_GAP], *gamma = tile->state[RV_SV_ROW_GAMMA];
    const double shift = m->shift, unit = 1 / m->anchor, *rate = tile->rate;
    const int n = tile->lanes;
    if (!m->levels) {
        RV_SIMD
        for (int i = 0; i < n; i++) out[i] = rv_exp(level[i] + gap[i] * regime[i]);
        return;
    }
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = rv_log(rv_max((rate[i] + shift) * unit, 1e-300));
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double value = rv_exp(level[i] + gap[i] * regime[i] + 2 * gamma[i] * out[i]);
        out[i] = rate[i] + shift > 0 ? value : 0;
    }
}

/* Normals come in pairs, so the spare one picks each path's parameters. */
static void pick_parameters(const rv_sv_motion *m, const rv_tile *tile) {
    const int width = RV_SV_ROWS - RV_SV_ROW_MU;
    for (int i = 0; i < tile->lanes; i++) {
        const double u = 0.5 * erfc(0.7071067811865476 * tile->normals[1][i]);
        const ptrdiff_t pick = (ptrdiff_t)(u * (double)m->count);
        const double *row = m->table + width * (pick < m->count ? pick : m->count - 1);
        for (int k = 0; k < width; k++) tile->state[RV_SV_ROW_MU + k][i] = row[k];
    }
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_sv_motion *m = model;
    if (!tile->step && m->count) pick_parameters(m, tile);
    double *level = tile->state[RV_SV_ROW_LEVEL], *regime = tile->state[RV_SV_ROW_REGIME];
    const double *mu = tile->state[RV_SV_ROW_MU], *phi = tile->state[RV_SV_ROW_PHI];
    const double *sigma = tile->state[RV_SV_ROW_SIGMA], *shock = tile->normals[0];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++)
        level[i] = mu[i] + phi[i] * (level[i] - mu[i]) + sigma[i] * shock[i];
    if (!m->regimes) return;
    const double *p01 = tile->state[RV_SV_ROW_P01], *p10 = tile->state[RV_SV_ROW_P10];
    const double *u = tile->uniforms[0];
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double high = p01[i] + regime[i] * (1 - p10[i] - p01[i]);
        regime[i] = u[i] < high ? 1 : 0;
    }
}

static void drift(const void *model, const rv_tile *tile, double *out) {
    const double shift = ((const rv_sv_motion *)model)->shift, *rate = tile->rate;
    rv_row *own = tile->state + RV_SV_ROW_DRIFT;
    RV_SIMD
    for (int i = 0; i < tile->lanes; i++) {
        const double r = rate[i], inverse = own[3][i] / (r + shift);
        out[i] += own[0][i] + r * (own[1][i] + r * own[2][i]) + (r + shift > 0 ? inverse : 0);
    }
}

rv_stepper sv_stepper(const rv_sv_motion *motion) {
    return (rv_stepper){
        .model = motion,
        .state_rows = RV_SV_ROWS,
        .normals = 2,
        .uniforms = motion->regimes,
        .variance = variance,
        .absorb = absorb,
        .drift = drift,
    };
}
