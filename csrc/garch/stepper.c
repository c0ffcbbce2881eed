/* The model's step across a tile of simulated paths. */
#include "garch/work.h"

typedef struct {
    double *size, *side, *state; /* `order` rows each, newest first */
    double *next, *power;        /* the coming step's state and L */
} rows;

static rows rows_of(const rv_garch_process *m, const rv_tile *tile) {
    const int order = garch_order(&m->form);
    rv_row *own = tile->state;
    return (rows){own[0], own[order], own[2 * order], own[3 * order], own[3 * order + 1]};
}

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_garch_process *m = model;
    const rv_garch_form *form = &m->form;
    const rv_garch_layout at = rv_garch_layout_of(form);
    const rows r = rows_of(m, tile);
    const int n = tile->lanes;
    rv_fill(r.next, m->theta[at.omega] + m->offset[tile->step], n);
    garch_add_news(form, m->theta, r.size, r.side, RV_LANES, r.next, n);
    garch_add_memory(form, m->theta, r.state, RV_LANES, r.next, n);
    if (form->level) {
        const double gamma = garch_gamma(form, m->theta), shift = m->shift,
                     unit = 1 / m->level_scale;
        RV_SIMD
        for (int i = 0; i < n; i++) {
            const double level = (tile->rate[i] + shift) * unit;
            r.power[i] = level > 1e-300 ? rv_log(level) : -INFINITY;
        }
        RV_SIMD
        for (int i = 0; i < n; i++) r.power[i] = garch_power(r.power[i], gamma);
    }
    if (form->level == RV_ADDITIVE) rv_add_scaled(r.next, m->theta[at.level], r.power, n);
    if (form->exponential) {
        RV_SIMD
        for (int i = 0; i < n; i++) out[i] = rv_exp(r.next[i]);
    } else {
        memcpy(out, r.next, (size_t)n * sizeof(double));
    }
    if (form->level == RV_MULTIPLICATIVE) {
        RV_SIMD
        for (int i = 0; i < n; i++) out[i] *= r.power[i];
    }
}

/* Scaled shocks come from the innovation, since dividing by L would fail at a rate of zero. */
static void absorb(const void *model, const rv_tile *tile) {
    const rv_garch_process *m = model;
    const rv_garch_form *form = &m->form;
    const rows r = rows_of(m, tile);
    const double *z = tile->innovation, *e = tile->shock;
    const int n = tile->lanes, order = garch_order(form);
    if (order > 1) memmove(r.size + RV_LANES, r.size, (size_t)(3 * order - 1) * sizeof(rv_row));
    memcpy(r.state, r.next, (size_t)n * sizeof(double));
    if (form->exponential && form->level && !form->scaled) {
        RV_SIMD
        for (int i = 0; i < n; i++) egarch_news(z[i] * sqrt(r.power[i]), r.size + i, r.side + i);
    } else if (form->exponential) {
        RV_SIMD
        for (int i = 0; i < n; i++) egarch_news(z[i], r.size + i, r.side + i);
    } else if (form->scaled) {
        RV_SIMD
        for (int i = 0; i < n; i++)
            garch_news(z[i], z[i] * z[i] * r.next[i], r.size + i, r.side + i);
    } else {
        RV_SIMD
        for (int i = 0; i < n; i++) garch_news(e[i], e[i] * e[i], r.size + i, r.side + i);
    }
}

rv_stepper garch_stepper(const rv_garch_process *process) {
    return (rv_stepper){
        .model = process,
        .state_rows = 3 * garch_order(&process->form) + RV_GARCH_SCRATCH_ROWS,
        .variance = variance,
        .absorb = absorb,
    };
}
