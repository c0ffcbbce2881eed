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
    for (int i = 0; i < form->q; i++)
        rv_add_scaled(r.next, m->theta[at.beta + i], r.state + i * RV_LANES, n);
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
    const double *plain = form->equation->link->variances(r.next, n, out);
    if (form->level == RV_MULTIPLICATIVE)
        multiply(out, 1, plain, r.power, n);
    else if (plain != out)
        memcpy(out, plain, (size_t)n * sizeof(double));
    for (int i = 0; m->scale && i < n; i++) out[i] *= m->scale[tile->step];
}

/* Scaled shocks come from the innovation, since dividing by L would fail at a rate of zero. */
static void absorb(const void *model, const rv_tile *tile) {
    const rv_garch_process *m = model;
    const rv_garch_form *form = &m->form;
    const rows r = rows_of(m, tile);
    const int n = tile->lanes, order = garch_order(form);
    if (order > 1) memmove(r.size + RV_LANES, r.size, (size_t)(3 * order - 1) * sizeof(rv_row));
    memcpy(r.state, r.next, (size_t)n * sizeof(double));
    const int standardised = form->equation->link->feedback != 0;
    const double *shock = standardised ? tile->innovation : tile->shock;
    if (standardised ? form->level && !form->scaled : form->scaled) {
        const double *spread = standardised ? r.power : r.state;
        RV_SIMD
        for (int i = 0; i < n; i++) r.next[i] = tile->innovation[i] * sqrt(spread[i]);
        shock = r.next;
    } else if (m->scale && !standardised) {
        rv_fill(r.next, 1 / sqrt(m->scale[tile->step]), n);
        shock = multiply(r.next, 1, r.next, shock, n);
    }
    form->equation->news(shock, garch_tail(form, m->theta), n, r.size, r.side);
}

rv_stepper garch_stepper(const rv_garch_process *process) {
    return (rv_stepper){
        .model = process,
        .state_rows = 3 * garch_order(&process->form) + RV_GARCH_SCRATCH_ROWS,
        .variance = variance,
        .absorb = absorb,
    };
}
