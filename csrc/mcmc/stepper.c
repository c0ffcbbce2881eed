/* The model's step across a tile of simulated paths. */
#include "mcmc/chain.h"

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_sv_process *m = model;
    const double *level = tile->state[tile->step ? RV_SV_ROW_LEVEL : RV_SV_ROW_FIRST];
    const double *gap = tile->state[RV_SV_ROW_GAP], *regime = tile->state[RV_SV_ROW_REGIME];
    const double *gamma = tile->state[RV_SV_ROW_GAMMA], *rate = tile->rate;
    const double shift = m->shift, unit = 1 / m->anchor, is_later = tile->step > 0;
    const int n = tile->lanes;
    if (!m->levels) {
        RV_SIMD
        for (int i = 0; i < n; i++) out[i] = rv_exp(level[i] + is_later * gap[i] * regime[i]);
        return;
    }
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = rv_log(rv_max((rate[i] + shift) * unit, 1e-300));
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double h = level[i] + is_later * gap[i] * regime[i] + 2 * gamma[i] * out[i];
        const double value = rv_exp(h);
        out[i] = rate[i] + shift > 0 ? value : 0;
    }
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_sv_process *m = model;
    double *level = tile->state[RV_SV_ROW_LEVEL], *regime = tile->state[RV_SV_ROW_REGIME];
    const double *mu = tile->state[RV_SV_ROW_MU], *phi = tile->state[RV_SV_ROW_PHI];
    const double *sigma = tile->state[RV_SV_ROW_SIGMA], *shock = tile->normals[0];
    const int n = tile->lanes;
    rv_row levered;
    if (m->leverage) {
        const double *rho = tile->state[RV_SV_ROW_RHO], *z = tile->innovation, tail = m->tail;
        RV_SIMD
        for (int i = 0; i < n; i++) {
            const double signal = z[i] * sqrt((1 + tail) / (1 + tail * (z[i] * z[i] - 2)));
            levered[i] = rho[i] * signal + sqrt(1 - rho[i] * rho[i]) * shock[i];
        }
        shock = levered;
    }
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
    const double shift = ((const rv_sv_process *)model)->shift, *rate = tile->rate;
    if (!tile->step) return;
    rv_row *own = tile->state + RV_SV_ROW_DRIFT;
    RV_SIMD
    for (int i = 0; i < tile->lanes; i++) {
        const double r = rate[i], inverse = own[3][i] / (r + shift);
        out[i] += own[0][i] + r * (own[1][i] + r * own[2][i]) + (r + shift > 0 ? inverse : 0);
    }
}

rv_stepper sv_stepper(const rv_sv_process *process) {
    return (rv_stepper){
        .model = process,
        .state_rows = RV_SV_ROWS,
        .normals = 1,
        .uniforms = process->regimes,
        .variance = variance,
        .absorb = absorb,
        .drift = drift,
    };
}
