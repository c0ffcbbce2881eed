/* The model's step across a tile of simulated paths. */
#include "garch/work.h"

typedef struct {
    int order, newest;
    rv_row *size, *side, *state;    /* `order` rows each, in a ring that starts at `newest` */
    double *next, *power, *premium; /* the coming step's state, L, and what `in_mean` multiplies */
} rows;

static rows rows_of(const rv_garch_process *m, const rv_tile *tile) {
    const int order = garch_order(&m->form), newest = (int)((order - tile->step % order) % order);
    rv_row *own = tile->state, *scratch = own + 3 * order;
    return (rows){order,           newest,     own,        own + order,
                  own + 2 * order, scratch[0], scratch[1], scratch[2]};
}

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_garch_process *m = model;
    const rv_garch_form *form = &m->form;
    const rv_garch_layout at = rv_garch_layout_of(form);
    const rows r = rows_of(m, tile);
    const int n = tile->lanes;
    rv_fill(r.next, m->theta[at.omega] + m->offset[tile->step], n);
    for (int i = 0; i < r.order; i++) {
        const int lag = (r.newest + i) % r.order;
        if (i < form->p) rv_add_scaled(r.next, m->theta[at.alpha + i], r.size[lag], n);
        if (i < form->p && form->asymmetric)
            rv_add_scaled(r.next, m->theta[at.asym + i], r.side[lag], n);
        if (i < form->q) rv_add_scaled(r.next, m->theta[at.beta + i], r.state[lag], n);
    }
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
    const double *plain = form->equation->link->variances(r.next, m->theta + at.extra, n, out);
    if (form->level == RV_MULTIPLICATIVE)
        multiply(out, 1, plain, r.power, n);
    else if (plain != out)
        memcpy(out, plain, (size_t)n * sizeof(double));
    for (int i = 0; m->scale && i < n; i++) out[i] *= m->scale[tile->step];
    if (form->in_mean == 0) return;
    RV_SIMD
    for (int i = 0; i < n; i++) r.premium[i] = form->in_mean == 1 ? out[i] : sqrt(out[i]);
}

static void drift(const void *model, const rv_tile *tile, double *out) {
    const rv_garch_process *m = model;
    rv_add_scaled(out, m->theta[m->form.means], rows_of(m, tile).premium, tile->lanes);
}

/* Scaled shocks come from the innovation, since dividing by L would fail at a rate of zero. */
static void absorb(const void *model, const rv_tile *tile) {
    const rv_garch_process *m = model;
    const rv_garch_form *form = &m->form;
    const rows r = rows_of(m, tile);
    const int n = tile->lanes, slot = (r.newest + r.order - 1) % r.order;
    const double *extra = m->theta + rv_garch_layout_of(form).extra;
    memcpy(r.state[slot], r.next, (size_t)n * sizeof(double));
    const int standardised = form->equation->link->feedback != 0;
    const double *shock = standardised ? tile->innovation : tile->shock;
    if (standardised ? form->level && !form->scaled : form->scaled) {
        const double *spread =
            standardised ? r.power
                         : form->equation->link->variances(r.state[slot], extra, n, r.next);
        RV_SIMD
        for (int i = 0; i < n; i++) r.next[i] = tile->innovation[i] * sqrt(spread[i]);
        shock = r.next;
    } else if (m->scale && !standardised) {
        rv_fill(r.next, 1 / sqrt(m->scale[tile->step]), n);
        shock = multiply(r.next, 1, r.next, shock, n);
    }
    form->equation->news(shock, extra, n, r.size[slot], r.side[slot]);
}

rv_stepper garch_stepper(const rv_garch_process *process) {
    return (rv_stepper){
        .model = process,
        .state_rows = 3 * garch_order(&process->form) + RV_GARCH_SCRATCH_ROWS,
        .variance = variance,
        .absorb = absorb,
        .drift = process->form.in_mean != 0 ? drift : NULL,
    };
}
