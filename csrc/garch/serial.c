/* The states one at a time, for models in which each residual or shock waits for its variance. */
#include "garch/work.h"

/* After a long calm an ordinary move is thousands of standard deviations, and the exponential of
 * that is no variance. The likelihood sees to this within its sample. Beyond it, one shock z may
 * multiply or divide the variance by 4 (1 + z^2) at most. */
static void guard(const rv_garch_work *w, ptrdiff_t t) {
    const int raw_level = w->data.form.level && !w->data.form.scaled;
    const double square = w->shock[t] * w->shock[t] / (raw_level ? w->power[t] : 1);
    if (square < 9) return;
    double impact = 0, greatest = 0;
    for (int i = 0; i < w->data.form.p; i++) {
        impact += lag_of(w, i).alpha * w->size[t] + lag_of(w, i).asym * w->side[t];
        greatest = rv_max(fabs(impact), greatest);
    }
    const double share = rv_min(log(4 + 4 * square) / greatest, 1);
    w->size[t] *= share, w->side[t] *= share;
}

void garch_serial_states(rv_garch_work *w, ptrdiff_t first, int n) {
    const rv_garch_form *form = &w->data.form;
    const rv_link *link = link_of(w);
    const double *extra = w->theta + w->at.extra, price = w->theta[form->means];
    const lag_weights last = lag_of(w, 0);
    double *size = w->size, *side = w->side, *state = w->state;
    garch_intercepts(w, first, n, state + first);
    for (ptrdiff_t t = first; t < first + n; t++) {
        double s = state[t] + last.beta * state[t - 1];
        for (int i = 2; i <= w->order; i++) {
            const lag_weights lag = lag_of(w, i - 1);
            s += lag.beta * state[t - i] + lag.asym * side[t - i] + lag.alpha * size[t - i];
        }
        state[t] = s = s + last.asym * side[t - 1] + last.alpha * size[t - 1];
        if (form->in_mean != 0) {
            double variance = link->variance(s, extra);
            if (form->level == RV_MULTIPLICATIVE) variance *= w->power[t];
            w->premium[t] = form->in_mean == 1 ? variance : sqrt(variance);
            w->residual[t] -= price * w->premium[t];
        }
        if (link->feedback != 0) w->shock_scale[t] *= rv_exp(-link->feedback * s);
        if (w->shock != w->residual) w->shock[t] = w->residual[t] * w->shock_scale[t];
        form->equation->one_news(w->shock[t], extra, size + t, side + t);
        if (link->feedback != 0 && t >= w->data.fitted) guard(w, t);
    }
}
