/* The variance's step across a tile of simulated paths. */
#include "square_root/work.h"

static void variance(const void *model, const rv_tile *tile, double *out) {
    const double rounding = ((const rv_square_root_process *)model)->rounding, *v = tile->state[0];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = rv_max(v[i], 0) + rounding;
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_reversion step = ((const rv_square_root_process *)model)->step;
    const double *z = tile->normals[0];
    double *v = tile->state[0];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) v[i] = rv_reversion_step(step, v[i], z[i]);
}

rv_stepper root_stepper(const rv_square_root_process *process) {
    return (rv_stepper){
        .model = process,
        .state_rows = 1,
        .normals = 1,
        .variance = variance,
        .absorb = absorb,
    };
}
