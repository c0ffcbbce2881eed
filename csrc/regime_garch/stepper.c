/* The model's step across a tile of simulated paths. */
#include "regime_garch/parts.h"

enum { REGIME, CHANCE, STATE, GAP = STATE + 2, POWER, VARIANCE = POWER + 2 };
_Static_assert(VARIANCE + 2 == RG_ROWS && (int)RV_LANES <= (int)BLOCK, "the rows must fit");

static void variance(const void *process, const rv_tile *tile, double *out) {
    const rv_regime_process *p = process;
    const rv_regime_model m = p->model;
    const double *rate = tile->rate, *gap = p->gap, shift = p->shift, per = 1 / p->level_scale;
    rv_row *rows = tile->state;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double level = rate[i] + shift;
        out[i] = level > 1e-300 ? rv_log(level * per) : -1e4;
        rows[GAP][i] =
            gap[0] + rate[i] * (gap[1] + gap[2] * rate[i]) + (level > 1e-300 ? gap[3] / level : 0);
    }
    for (int k = 0; k < 2; k++) {
        const double twice = 2 * m.theta[RG_GAMMA + k];
        RV_SIMD
        for (int i = 0; i < n; i++) {
            rows[POWER + k][i] = rv_exp(rv_max(twice * out[i], -200));
            rows[VARIANCE + k][i] = regime_variance(&m, k, rows[STATE + k][i], rows[POWER + k][i]);
        }
    }
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double low = rows[VARIANCE][i], high = rows[VARIANCE + 1][i];
        out[i] = rows[REGIME][i] != 0 ? high : low;
    }
}

static void drift(const void *process, const rv_tile *tile, double *out) {
    const double ergodic = ((const rv_regime_process *)process)->ergodic;
    RV_SIMD
    for (int i = 0; i < tile->lanes; i++)
        out[i] += (tile->state[REGIME][i] - ergodic) * tile->state[GAP][i];
}

/* Gray's variance depends on what an observer of the path would believe of its regime. */
static void observe(const rv_regime_process *p, const rv_tile *tile, rv_row e[2]) {
    const rv_regime_model m = p->model;
    const int n = tile->lanes;
    density_rows density[2];
    rv_row z, inverse_sd[2];
    for (int k = 0; k < 2; k++) {
        RV_SIMD
        for (int i = 0; i < n; i++) {
            inverse_sd[k][i] = rv_inverse_sqrt(tile->state[VARIANCE + k][i]);
            z[i] = e[k][i] * inverse_sd[k][i];
        }
        m.family->log_density(&p->dist, z, n, 0, &density[k]);
    }
    double *chance = tile->state[CHANCE];
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double ratio = regime_ratio(density[0].value[i], density[1].value[i],
                                          inverse_sd[0][i], inverse_sd[1][i]);
        chance[i] = regime_chance(&m, regime_filtered(chance[i], ratio));
    }
}

static void absorb(const void *process, const rv_tile *tile) {
    const rv_regime_model m = ((const rv_regime_process *)process)->model;
    const double *u = tile->uniforms[0];
    rv_row *rows = tile->state, e[2];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        e[0][i] = tile->shock[i] + rows[REGIME][i] * rows[GAP][i];
        e[1][i] = e[0][i] - rows[GAP][i];
        rows[REGIME][i] = u[i] < regime_chance(&m, rows[REGIME][i]) ? 1.0 : 0.0;
    }
    for (int k = 0; k < 2; k++) {
        RV_SIMD
        for (int i = 0; i < n; i++) {
            const news_t news = regime_news(m.gray, k, rows[CHANCE][i], e[0][i], e[1][i],
                                            rows[VARIANCE][i], rows[VARIANCE + 1][i]);
            rows[STATE + k][i] = regime_state(&m, k, news, rows[POWER + k][i]);
        }
    }
    if (m.gray) observe(process, tile, e);
}

rv_stepper regime_stepper(const rv_regime_process *process) {
    return (rv_stepper){.model = process,
                        .state_rows = RG_ROWS,
                        .uniforms = 1,
                        .variance = variance,
                        .absorb = absorb,
                        .drift = drift};
}
