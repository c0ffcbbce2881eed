/* Updates of the regimes, by Hamilton's filter and Carter and Kohn's backward draw. */
#include "mcmc/draws.h"

enum { WALK_STEPS = 8, ROWS_IN_A_PRODUCT = 8 };

/* The regimes' law given x. `shift` is a change in mu. */
typedef struct {
    double shift, gap, p01, p10;
} switching;

/* The squared residuals over the variance of the low regime, and their sum. */
typedef struct {
    const double *values;
    double total;
} shocks;

/* For each span, in proportion: the chance of its data and of regime b at its end, given regime a
 * just before it, as across[2 a + b]; and the filtered chance of the high regime just before it. */
typedef struct {
    double across[4][SPANS], high[SPANS + 1], loglik;
} filtered;

static shocks scale_squares(chain *c) {
    mean_terms mean = mean_terms_of(c, c->params);
    const double *square = c->square, *x = c->x;
    double *values = c->scratch[0], total = 0;
    mean.gap = 0;
    RV_SIMD_SUM(total)
    for (ptrdiff_t i = 0; i < c->length; i++)
        total += values[i] = square[i] * rv_exp(-mean_at(mean, i) - x[i]);
    return (shocks){values, total};
}

/* Returns the log of what it took out of the products to keep them in range. */
static double multiply_spans(const chain *c, const double *odds, switching at,
                             double (*across)[SPANS]) {
    const double p00 = 1 - at.p01, p11 = 1 - at.p10;
    double total = 0;
    for (int k = 0; k < 4; k++) rv_fill(across[k], k == 0 || k == 3, SPANS);
    for (ptrdiff_t first = 0; first < c->rows; first += ROWS_IN_A_PRODUCT) {
        const ptrdiff_t last =
            first + ROWS_IN_A_PRODUCT < c->rows ? first + ROWS_IN_A_PRODUCT : c->rows;
        for (ptrdiff_t i = first * SPANS; i < last * SPANS; i += SPANS) {
            RV_SIMD
            for (int j = 0; j < SPANS; j++) {
                const double m00 = across[0][j], m01 = across[1][j];
                const double m10 = across[2][j], m11 = across[3][j];
                across[0][j] = (m00 * p00 + m01 * at.p10) * odds[i + j];
                across[1][j] = m00 * at.p01 + m01 * p11;
                across[2][j] = (m10 * p00 + m11 * at.p10) * odds[i + j];
                across[3][j] = m10 * at.p01 + m11 * p11;
            }
        }
        RV_SIMD_SUM(total)
        for (int j = 0; j < SPANS; j++) {
            const double size = across[0][j] + across[1][j] + across[2][j] + across[3][j];
            const double inverse = 1 / size;
            total += rv_log(size);
            for (int k = 0; k < 4; k++) across[k][j] *= inverse;
        }
    }
    return total;
}

/* `odds` receives each date's density in the low regime over that in the high one. */
static void filter(const chain *c, shocks e, switching at, double *odds, filtered *out) {
    const double low = rv_exp(-at.shift), high = rv_exp(-at.shift - at.gap);
    const double slope = 0.5 * (high - low), half_gap = 0.5 * at.gap, *observed = c->observed;
    RV_SIMD
    for (ptrdiff_t i = 0; i < c->length; i++)
        odds[i] = rv_exp_unclamped(rv_max(half_gap * observed[i] + slope * e.values[i], -200));
    const double taken = multiply_spans(c, odds, at, out->across);

    double chances[2] = {at.p10 / (at.p01 + at.p10), at.p01 / (at.p01 + at.p10)}, size = 1;
    out->high[0] = chances[1];
    for (int j = 0; j < SPANS; j++) {
        const double to_low = chances[0] * out->across[0][j] + chances[1] * out->across[2][j];
        chances[1] = chances[0] * out->across[1][j] + chances[1] * out->across[3][j];
        chances[0] = to_low;
        size = chances[0] + chances[1];
        out->high[j + 1] = chances[1] / size;
    }
    out->loglik =
        taken + rv_log(size) - 0.5 * ((double)c->model.size * (at.shift + at.gap) + high * e.total);
}

/* Draw the regime at the end of each span, and then, side by side, the spans between those. */
static void draw_backward(chain *c, const double *odds, switching at, const filtered *f) {
    double ends[SPANS + 1], *high = c->scratch[3], *s = c->s, *u = c->noise;
    ends[SPANS] = uniform(c) < f->high[SPANS];
    for (int j = SPANS - 1; j >= 0; j--) {
        const int end = ends[j + 1] != 0;
        const double from_low = (1 - f->high[j]) * f->across[end][j];
        const double from_high = f->high[j] * f->across[2 + end][j];
        ends[j] = uniform(c) * (from_low + from_high) < from_high;
    }
    const ptrdiff_t last = c->length - SPANS;
    const double p11 = 1 - at.p10;
    for (ptrdiff_t i = 0; i < last; i += SPANS) {
        const double *before = i ? high + i - SPANS : ends;
        RV_SIMD
        for (int j = 0; j < SPANS; j++) {
            const double ahead = at.p01 + before[j] * (p11 - at.p01);
            high[i + j] = ahead / (ahead + (1 - ahead) * odds[i + j]);
        }
    }
    for (ptrdiff_t i = 0; i < last; i += RV_LANES) rv_draw_uniform(&c->streams, RV_LANES, u + i);
    memcpy(s + last, ends + 1, SPANS * sizeof(double));
    for (ptrdiff_t row = last - SPANS; row >= 0; row -= SPANS) {
        RV_SIMD
        for (ptrdiff_t i = row; i < row + SPANS; i++) {
            const int next = s[i + SPANS] != 0;
            const double from_low = (1 - high[i]) * (next ? at.p01 : 1 - at.p01);
            const double from_high = high[i] * (next ? p11 : at.p10);
            s[i] = u[i] * (from_low + from_high) < from_high ? 1 : 0;
        }
    }
}

static int is_chance(double p) { return p > CHANCE_LEAST && p < 1 - CHANCE_LEAST; }

static double log_prior(const chain *c, switching at) {
    if (!(at.gap > 0 && at.gap < GAP_MOST && is_chance(at.p01) && is_chance(at.p10)))
        return -INFINITY;
    const rv_sv_model *model = &c->model;
    return log_normal_prior(model->prior[RV_MU], c->params[RV_MU] + at.shift) +
           log_normal_prior(model->prior[RV_GAP], at.gap) +
           log_beta_prior(model->prior[RV_P01], at.p01) +
           log_beta_prior(model->prior[RV_P10], at.p10);
}

static switching current(const chain *c) {
    return (switching){0, c->params[RV_GAP], c->params[RV_P01], c->params[RV_P10]};
}

double sv_regime_loglik(chain *c) {
    filtered f;
    filter(c, scale_squares(c), current(c), c->scratch[1], &f);
    return f.loglik;
}

/* Given h the regimes can hardly move, since a switch would need a jump in x to offset it. Given x
 * they can. Their parameters move first, with the regimes integrated out. */
void sv_draw_regimes_given_x(chain *c) {
    const shocks e = scale_squares(c);
    switching at = current(c);
    filtered runs[2];
    int kept = 0;
    filter(c, e, at, c->scratch[1], runs);
    double height = runs[0].loglik + log_prior(c, at);
    for (int k = 0; k < WALK_STEPS; k++) {
        const double *step = walk_propose(c, &c->regime_walk);
        const switching next = {at.shift + step[0], at.gap + step[1], move_logit(at.p01, step[2]),
                                move_logit(at.p10, step[3])};
        double its_height = log_prior(c, next);
        if (its_height > -INFINITY) {
            filter(c, e, next, c->scratch[2 - kept], runs + 1 - kept);
            its_height += runs[1 - kept].loglik;
        }
        if (walk_accepts(c, &c->regime_walk, its_height - height)) {
            at = next;
            height = its_height;
            kept = 1 - kept;
        }
    }
    draw_backward(c, c->scratch[1 + kept], at, runs + kept);
    c->params[RV_MU] += at.shift;
    c->params[RV_GAP] = at.gap;
    c->params[RV_P01] = at.p01;
    c->params[RV_P10] = at.p10;
    c->loglik = NAN;
}

/* The chances of each pair of regimes at dates t - 1 and t, up to a factor, given h so far. */
static void weigh_pairs(const double *params, double high, double innovation, double pairs[4]) {
    const double p01 = params[RV_P01], p10 = params[RV_P10], gap = params[RV_GAP];
    const double moves[4] = {1 - p01, p01, p10, 1 - p10};
    double least = INFINITY;
    for (int k = 0; k < 4; k++) {
        const double shock = innovation - gap * ((k & 1) - params[RV_PHI] * (k >> 1));
        pairs[k] = 0.5 * shock * shock / params[RV_SIGMA2];
        least = rv_min(least, pairs[k]);
    }
    for (int k = 0; k < 4; k++) {
        const double before = rv_max(k >> 1 ? high : 1 - high, 1e-100);
        pairs[k] = before * moves[k] * rv_exp(rv_max(least - pairs[k], -300));
    }
}

/* The draw of Kalimipalli and Susmel, in the order of time: h stays, so x takes up each change. */
void sv_draw_regimes_given_h(chain *c) {
    const double *params = c->params, gap = params[RV_GAP], phi = params[RV_PHI];
    double *x = c->x, *s = c->s, *const *given = c->scratch; /* P(high before | regime now) */
    rv_add_scaled(x, gap, s, c->length);
    const double evidence = (1 - phi * phi) / params[RV_SIGMA2] * gap * (x[0] - 0.5 * gap);
    double high = move_logit(params[RV_P01] / (params[RV_P01] + params[RV_P10]), evidence);
    double before = x[0];
    for (ptrdiff_t t = 1; t < c->length; t++) {
        const double now = x[place_of(c, t)];
        double pairs[4];
        weigh_pairs(params, high, now - phi * before, pairs);
        for (int b = 0; b < 2; b++) given[b][t] = pairs[2 + b] / (pairs[b] + pairs[2 + b]);
        high = (pairs[1] + pairs[3]) / (pairs[0] + pairs[1] + pairs[2] + pairs[3]);
        before = now;
    }
    for (ptrdiff_t t = c->length - 1; t >= 0; t--) {
        const int regime = uniform(c) < high;
        s[place_of(c, t)] = regime;
        high = given[regime][t];
    }
    rv_add_scaled(x, -gap, s, c->length);
    sv_draw_chances(c);
}
