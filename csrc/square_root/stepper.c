/* The variance's step across a tile of simulated paths. */
#include "square_root/noncentral.h"
#include "square_root/work.h"

static void variance(const void *model, const rv_tile *tile, double *out) {
    const double rounding = ((const rv_square_root_process *)model)->rounding, *v = tile->state[0];
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] = v[i] + rounding;
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_square_root_process *process = model;
    const double unit = process->unit, carried = process->keep / unit;
    const int n = tile->lanes;
    double *v = tile->state[0];
    rv_row freedom, noncentrality;
    rv_fill(freedom, process->freedom, n);
    RV_SIMD
    for (int i = 0; i < n; i++) noncentrality[i] = carried * v[i];
    rv_draw_noncentral(tile, freedom, noncentrality, tile->normals[0], v);
    RV_SIMD
    for (int i = 0; i < n; i++) v[i] *= unit;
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
