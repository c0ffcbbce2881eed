/* The model's step across a tile of simulated paths. */
#include "swarch/parts.h"

enum { REGIME, STATE, POWER, ROWS };

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_swarch_process m = *(const rv_swarch_process *)model;
    const double *state = tile->state[STATE], *rate = tile->rate;
    const double twice = 2 * m.theta[SW_GAMMA];
    double *power = tile->state[POWER];
    const int n = tile->lanes;
    if (twice == 0) {
        rv_fill(power, 1, n);
        memcpy(out, state, (size_t)n * sizeof *out);
        return;
    }
    /* Two loops, because each is then short enough for iterations to overlap in the pipeline. */
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = twice * rv_log(rate[i] + m.shift);
    RV_SIMD
    for (int i = 0; i < n; i++) {
        power[i] = rate[i] + m.shift > 1e-300 ? rv_exp(out[i]) : 0;
        out[i] = state[i] * power[i];
    }
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_swarch_process m = *(const rv_swarch_process *)model;
    const double *z = tile->innovation, *u = tile->uniforms[0], *power = tile->state[POWER];
    const double ratio = m.theta[SW_RATIO], up = m.theta[SW_P01], stay = 1 - m.theta[SW_P10];
    double *high = tile->state[REGIME], *state = tile->state[STATE];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double square = z[i] * z[i] * state[i] * (m.scaled ? 1 : power[i]);
        const double next = swarch_state(m.theta, square * (high[i] != 0 ? 1 / ratio : 1));
        high[i] = u[i] < (high[i] != 0 ? stay : up) ? 1.0 : 0.0;
        state[i] = next * (high[i] != 0 ? ratio : 1);
    }
}

rv_stepper swarch_stepper(const rv_swarch_process *process) {
    return (rv_stepper){.model = process,
                        .state_rows = ROWS,
                        .uniforms = 1,
                        .variance = variance,
                        .absorb = absorb};
}
