/* The layout of the workspace, and the table of entry points. */
#include "garch/equations.h"
#include "garch/work.h"

RV_REGISTRY(rv_equation, RV_EQUATIONS)

/* Hands out 64-byte aligned pieces. With no memory behind it, it only adds up their sizes. */
typedef struct {
    double *memory;
    ptrdiff_t used;
} arena;

static ptrdiff_t whole_lines(ptrdiff_t doubles) { return (doubles + 7) / 8 * 8; }

static double *take(arena *a, ptrdiff_t margin, ptrdiff_t doubles) {
    const ptrdiff_t start = a->used + whole_lines(margin);
    a->used = start + whole_lines(doubles + margin);
    return a->memory ? a->memory + start : NULL;
}

static int has_shock_scale(const rv_garch_form *form) {
    return form->scaled || form->equation->link->feedback != 0;
}

static ptrdiff_t lay_out(const rv_garch_data *data, double *memory) {
    const rv_garch_form *form = &data->form;
    const rv_garch_layout at = rv_garch_layout_of(form);
    const int order = garch_order(form);
    const ptrdiff_t stride = whole_lines(BLOCK + order);
    arena a = {memory, 0};
    rv_garch_work *w = (rv_garch_work *)take(&a, 0, (ptrdiff_t)(sizeof *w / sizeof(double)) + 1);
#define PLACE(member, margin, doubles)                                                             \
    do {                                                                                           \
        double *piece = take(&a, margin, doubles);                                                 \
        if (w) w->member = piece;                                                                  \
    } while (0)
    PLACE(theta, 0, at.count);
    PLACE(sums, 0, at.count);
    PLACE(size0_gradient, 0, at.count);
    PLACE(state0_gradient, 0, at.count);
    PLACE(variance_gradient, 0, form->means);
    PLACE(variance_hessian, 0, form->means * form->means);
    PLACE(gradients, 0, (at.dynamic + 2) * stride);
    PLACE(scores, 0, at.count * BLOCK);
    PLACE(moves, 0, form->in_mean != 0 ? at.dynamic * BLOCK : 0);
    PLACE(premium, 0, form->in_mean != 0 ? data->n : 0);
    PLACE(own, 0, form->equation->link->room ? form->equation->link->room(data, at.dynamic) : 0);
    PLACE(memory, 0, order * BLOCK);
    PLACE(residual, 0, data->n);
    PLACE(power, 0, form->level ? data->n : 0);
    PLACE(inverse_sd, 0, data->n);
    PLACE(shock, 0, has_shock_scale(form) ? data->n : 0);
    PLACE(shock_scale, 0, has_shock_scale(form) ? data->n : 0);
    PLACE(size, order, data->n);
    PLACE(side, order, data->n);
    PLACE(state, order, data->n);
    PLACE(adjoint, order, data->n);
#undef PLACE
    if (w) {
        w->data = *data;
        w->at = at;
        w->order = order;
        w->stride = stride;
    }
    return a.used;
}

static ptrdiff_t workspace(const rv_garch_data *data) { return lay_out(data, NULL) + 8; }

static rv_garch_work *prepare(const rv_garch_data *data, double *memory) {
    rv_garch_work *w = (rv_garch_work *)rv_align(memory);
    lay_out(data, (double *)w);
    /* Rows recur three at a time, so two that belong to no parameter must hold numbers. */
    rv_fill(w->gradients + w->at.dynamic * w->stride, 0, 2 * w->stride);
    rv_fill(w->block.ones, 1, BLOCK);
    w->block.shock = w->block.shock_scale = w->block.ones;
    rv_fill(w->block.shock_adjoint, 0, BLOCK);
    rv_fill(w->block.shock_stretch, 0, BLOCK);
    w->log_mean_power = jet_constant(0);
    w->power_gamma = NAN;
    w->forcing = w->carried = NULL;
    w->terms = data->form.in_mean != 0 ? w->at.dynamic : data->form.means;
    if (!w->terms) w->residual = (double *)data->change; /* and so is never written */
    if (!has_shock_scale(&data->form)) w->shock = w->residual;
    const ptrdiff_t last = data->n - 1;
    w->newest =
        (rv_garch_trace){w->residual, w->size + last, w->side + last, w->state + last, w->order};
    return w;
}

static rv_garch_trace trace(const rv_garch_work *w) { return w->newest; }

static void log_mean_power(rv_garch_work *w, double gamma, double out[2]) {
    if (w->data.form.level) garch_powers(w, gamma);
    out[0] = w->log_mean_power.value;
    out[1] = w->log_mean_power.d[JET_GAMMA];
}

static double value(void *w, const double *theta) { return garch_value(w, theta, NULL, NULL); }

static void derivatives(void *w, double *gradient, double *hessian, double *outer) {
    garch_derivatives(w, gradient, hessian, outer, NULL);
}

static void maximise(rv_garch_work *w, const rv_region *region, double *x, double tolerance,
                     int max_steps, int from_afar, rv_optimum *optimum, double *memory) {
    const rv_objective objective = {w, w->at.count, 1e-15 * (double)w->data.n, value, derivatives};
    rv_newton(&objective, region, x, tolerance, max_steps, from_afar, optimum, memory);
}

const rv_garch_api RV_NAME(rv_garch) = {
    named,          workspace,         prepare,  garch_value,   trace,
    log_mean_power, garch_derivatives, maximise, garch_stepper,
};
