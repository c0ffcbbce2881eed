/* The step of a semiparametric GARCH model, for filtering and for simulation. */
#include "smooth/parts.h"

/* Where a row of points lies among some knots. */
typedef struct {
    int32_t cell[RV_LANES];
    double share[RV_LANES];
} place;

static void find(const rv_guide *guide, const double *x, int n, place *at) {
    locate(guide, x, n, at->cell, at->share);
}

static void add(const rv_guide *guide, int stage, const place *at, int n, double *out) {
    add_curve(guide->knots + (stage + 1) * guide->count, at->cell, at->share, n, out);
}

static void average(const double *last, ptrdiff_t stride, int rows, int n, double *out) {
    rv_fill(out, 0, n);
    for (int row = 0; row < rows; row++) {
        const double *variance = last - row * stride;
        RV_SIMD
        for (int i = 0; i < n; i++) out[i] += sqrt(variance[i]);
    }
    const double scale = 1.0 / (rows * rows);
    RV_SIMD
    for (int i = 0; i < n; i++) out[i] *= out[i] * scale;
}

/* Fill the rows of `now` after the pilot's, given those of the step `before`. */
static void step(const rv_cascade *m, const double *residual, const double *rate,
                 const double *before, double *now, ptrdiff_t stride, int n) {
    const double *pilot = now, floor = m->floor, ceiling = 1 / floor;
    double standardised[RV_LANES];
    place shock, level, variance;
    if (m->log_link) {
        RV_SIMD
        for (int i = 0; i < n; i++) standardised[i] = residual[i] / sqrt(before[i]);
    }
    find(m->shock, m->log_link ? standardised : residual, n, &shock);
    find(m->level, rate, n, &level);
    for (int stage = 0, row = 1; stage < m->stages; stage++, row++) {
        if (!m->log_link && stage == m->stages - 1) {
            average(now + stage * stride, stride, m->average, n, now + row * stride);
            row++;
        }
        double *out = now + row * stride;
        find(m->variance + stage, m->log_link ? pilot : before + (row - 1) * stride, n, &variance);
        rv_fill(out, m->intercept[stage], n);
        add(m->shock, stage, &shock, n, out);
        add(m->variance + stage, 0, &variance, n, out);
        add(m->level, stage, &level, n, out);
        if (m->log_link) {
            RV_SIMD
            for (int i = 0; i < n; i++)
                out[i] = pilot[i] * rv_min(rv_max(rv_exp(out[i]), floor), ceiling);
        } else {
            RV_SIMD
            for (int i = 0; i < n; i++) out[i] = rv_max(out[i], floor * pilot[i]);
        }
    }
}

void cascade_filter(const rv_cascade *model, const double *residual, const double *rate,
                    ptrdiff_t n, double *rows) {
    for (int row = 1; row < rv_cascade_rows(model); row++) rows[row * n] = rows[0];
    for (ptrdiff_t t = 1; t < n; t += RV_LANES)
        step(model, residual + t - 1, rate + t, rows + t - 1, rows + t, n,
             n - t < RV_LANES ? (int)(n - t) : RV_LANES);
}

/* After the pilot's own state come the last residual, the last step's rows and the coming one's. */
static void path_variance(const void *model, const rv_tile *tile, double *out) {
    const rv_cascade *m = model;
    const int rows = rv_cascade_rows(m);
    double *residual = tile->state[m->pilot.state_rows];
    double *before = residual + RV_LANES, *now = before + rows * RV_LANES;
    m->pilot.variance(m->pilot.model, tile, now);
    step(m, residual, tile->rate, before, now, RV_LANES, tile->lanes);
    memcpy(out, now + (rows - 1) * RV_LANES, (size_t)tile->lanes * sizeof(double));
}

/* The pilot filters the simulated shocks just as it did the observed ones. */
static void path_absorb(const void *model, const rv_tile *tile) {
    const rv_cascade *m = model;
    const int rows = rv_cascade_rows(m), n = tile->lanes;
    double *residual = tile->state[m->pilot.state_rows];
    double *before = residual + RV_LANES, *now = before + rows * RV_LANES, innovation[RV_LANES];
    RV_SIMD
    for (int i = 0; i < n; i++) {
        residual[i] = tile->shock[i];
        innovation[i] = now[i] > 0 ? tile->shock[i] / sqrt(now[i]) : tile->innovation[i];
    }
    rv_tile seen = *tile;
    seen.innovation = innovation;
    if (m->pilot.absorb) m->pilot.absorb(m->pilot.model, &seen);
    memcpy(before, now, (size_t)rows * sizeof(rv_row));
}

rv_stepper cascade_stepper(const rv_cascade *model) {
    return (rv_stepper){
        .model = model,
        .state_rows = model->pilot.state_rows + 1 + 2 * rv_cascade_rows(model),
        .normals = model->pilot.normals,
        .uniforms = model->pilot.uniforms,
        .variance = path_variance,
        .absorb = path_absorb,
    };
}
