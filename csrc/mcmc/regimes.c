/* Updates of the regimes, by Hamilton's filter and Carter and Kohn's backward draw. */
#include "mcmc/draws.h"

enum { WALK_STEPS = 8, ROWS_IN_A_PRODUCT = 8 };

/* The regimes' distribution given x. `shift` is a change in mu. */
typedef struct {
    double shift, gap, p01, p10;
} switching;

/* The squared residuals over the variance of the low regime, and their sum. */
typedef struct {
    const double *values;
    double total;
} shocks;

/* A matrix for each date, in proportion: the chance of its data and of regime b, given regime a the
 * date before. Given h, series 2 a + b holds that entry. Given x one series is enough: the density
 * in the low regime over that in the high one. */
typedef struct {
    int given_h;
    switching at;
    double *const *series;
} evidence;

/* For each span, in proportion: the product of its dates' matrices, and the filtered chances of
 * the regimes just before it. `loglik` has a meaning only given x. */
typedef struct {
    _Alignas(64) double across[4][SPANS];
    double low[SPANS + 1], high[SPANS + 1], loglik;
} filtered;

/* No density counts as less than exp of this times its rival's, which keeps products in range. */
#define LEAST_LOG_ODDS (-200.0)

RV_INLINE double entry(evidence e, int from, int to, ptrdiff_t i) {
    if (e.given_h) return e.series[2 * from + to][i];
    const double leave = from ? e.at.p10 : e.at.p01, move = from == to ? 1 - leave : leave;
    return to ? move : move * e.series[0][i];
}

RV_INLINE void pass_date(evidence e, ptrdiff_t i, double *low, double *high) {
    const double a = *low, b = *high;
    *low = a * entry(e, 0, 0, i) + b * entry(e, 1, 0, i);
    *high = a * entry(e, 0, 1, i) + b * entry(e, 1, 1, i);
}

/* The power of two that brings a positive number into [1, 2), which is cheaper than its inverse. */
RV_INLINE double unit_of(double size) {
    return rv_from_bits(0x7fe0000000000000ULL - (rv_bits(size) & 0x7ff0000000000000ULL));
}

RV_INLINE void filter(const chain *c, evidence e, filtered *out) {
    const ptrdiff_t length = c->length, stretch = SPANS * (e.given_h ? 1 : ROWS_IN_A_PRODUCT);
    double m00[SPANS], m01[SPANS], m10[SPANS], m11[SPANS];
    uint64_t doublings[SPANS];
    RV_SIMD
    for (int j = 0; j < SPANS; j++) m00[j] = m11[j] = 1, m01[j] = m10[j] = 0, doublings[j] = 0;
    for (ptrdiff_t first = 0; first < length; first += stretch) {
        const ptrdiff_t last = first + stretch < length ? first + stretch : length;
        for (ptrdiff_t i = first; i < last; i += SPANS) {
            RV_SIMD
            for (int j = 0; j < SPANS; j++) {
                pass_date(e, i + j, m00 + j, m01 + j);
                pass_date(e, i + j, m10 + j, m11 + j);
            }
        }
        RV_SIMD
        for (int j = 0; j < SPANS; j++) {
            const double unit = unit_of((m00[j] + m01[j]) + (m10[j] + m11[j]));
            doublings[j] += (rv_bits(unit) >> 52) - 1023;
            m00[j] *= unit, m01[j] *= unit, m10[j] *= unit, m11[j] *= unit;
        }
    }
    RV_SIMD
    for (int j = 0; j < SPANS; j++) {
        out->across[0][j] = m00[j], out->across[1][j] = m01[j];
        out->across[2][j] = m10[j], out->across[3][j] = m11[j];
    }
    double low = out->low[0] = e.at.p10, high = out->high[0] = e.at.p01;
    int64_t doubled = 0;
    for (int j = 0; j < SPANS; j++) {
        const double to_low = low * out->across[0][j] + high * out->across[2][j];
        const double to_high = low * out->across[1][j] + high * out->across[3][j];
        const double unit = e.given_h ? unit_of(to_low + to_high) : 1;
        out->low[j + 1] = low = to_low * unit;
        out->high[j + 1] = high = to_high * unit;
        doubled += (int64_t)doublings[j];
    }
    out->loglik = rv_log((low + high) / (e.at.p01 + e.at.p10)) - (double)doubled * log(2);
}

RV_INLINE double pick(double u, double low, double high) { return u * (low + high) < high ? 1 : 0; }

/* Draw the regime at the end of each span, and then, side by side, the spans between those. */
RV_INLINE void draw_backward(chain *c, evidence e, const filtered *f) {
    double ends[SPANS + 1], low[SPANS], high[SPANS], *s = c->s, *u = c->noise;
    ends[SPANS] = pick(uniform(c), f->low[SPANS], f->high[SPANS]);
    for (int j = SPANS - 1; j >= 0; j--) {
        const int end = ends[j + 1] != 0;
        ends[j] =
            pick(uniform(c), f->low[j] * f->across[end][j], f->high[j] * f->across[2 + end][j]);
    }
    const ptrdiff_t last = c->length - SPANS;
    sv_fill_uniforms(c, u, last);
    RV_SIMD
    for (int j = 0; j < SPANS; j++) low[j] = 1 - ends[j], high[j] = ends[j];
    /* Each date's draw is left in `s` for a low regime after it, and in `u` for a high one. */
    for (ptrdiff_t row = 0; row < last; row += SPANS) {
        RV_SIMD
        for (int j = 0; j < SPANS; j++) {
            const ptrdiff_t i = row + j, next = i + SPANS;
            pass_date(e, i, low + j, high + j);
            const double unit = unit_of(low[j] + high[j]);
            const double a = low[j] *= unit, b = high[j] *= unit;
            s[i] = pick(u[i], a * entry(e, 0, 0, next), b * entry(e, 1, 0, next));
            u[i] = pick(u[i], a * entry(e, 0, 1, next), b * entry(e, 1, 1, next));
        }
    }
    memcpy(s + last, ends + 1, SPANS * sizeof(double));
    for (ptrdiff_t row = last - SPANS; row >= 0; row -= SPANS) {
        RV_SIMD
        for (ptrdiff_t i = row; i < row + SPANS; i++) s[i] += s[i + SPANS] * (u[i] - s[i]);
    }
}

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

static void filter_given_x(const chain *c, shocks e, switching at, double *odds, filtered *out) {
    const double low = rv_exp(-at.shift), high = rv_exp(-at.shift - at.gap);
    const double slope = 0.5 * (high - low), half_gap = 0.5 * at.gap, *observed = c->observed;
    RV_SIMD
    for (ptrdiff_t i = 0; i < c->length; i++)
        odds[i] =
            rv_exp_unclamped(rv_max(half_gap * observed[i] + slope * e.values[i], LEAST_LOG_ODDS));
    filter(c, (evidence){0, at, &odds}, out);
    out->loglik -= 0.5 * ((double)c->model.size * (at.shift + at.gap) + high * e.total);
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
    filter_given_x(c, scale_squares(c), current(c), c->scratch[1], &f);
    return f.loglik;
}

/* Given h the regimes can hardly move, since a switch would need a jump in x to offset it. Given x
 * they can. Their parameters move first, with the regimes integrated out. */
void sv_draw_regimes_given_x(chain *c) {
    const shocks e = scale_squares(c);
    switching at = current(c);
    filtered runs[2];
    int kept = 0;
    filter_given_x(c, e, at, c->scratch[1], runs);
    double height = runs[0].loglik + log_prior(c, at);
    for (int k = 0; k < WALK_STEPS; k++) {
        const double *step = walk_propose(c, &c->regime_walk);
        const switching next = {at.shift + step[0], at.gap + step[1], move_logit(at.p01, step[2]),
                                move_logit(at.p10, step[3])};
        double its_height = log_prior(c, next);
        if (its_height > -INFINITY) {
            filter_given_x(c, e, next, c->scratch[2 - kept], runs + 1 - kept);
            its_height += runs[1 - kept].loglik;
        }
        if (walk_accepts(c, &c->regime_walk, its_height - height)) {
            at = next;
            height = its_height;
            kept = 1 - kept;
        }
    }
    draw_backward(c, (evidence){0, at, c->scratch + 1 + kept}, runs + kept);
    c->params[RV_MU] += at.shift;
    c->params[RV_GAP] = at.gap;
    c->params[RV_P01] = at.p01;
    c->params[RV_P10] = at.p10;
    c->loglik = NAN;
}

/* Fill `count` dates' matrices from `first` on, where y = x + gap s, `before` holds y a date
 * earlier, and a date's y is normal about phi times that, with variance sigma2. */
static void weigh_pairs(chain *c, ptrdiff_t first, ptrdiff_t count, const double *before,
                        double phi, double sigma2) {
    const double gap = c->params[RV_GAP], half = -0.5 / sigma2, *y = c->x + first;
    const double p01 = c->params[RV_P01], p10 = c->params[RV_P10];
    const double moves[4] = {1 - p01, p01, p10, 1 - p10};
    double *w00 = c->scratch[0] + first, *w01 = c->scratch[1] + first;
    double *w10 = c->scratch[2] + first, *w11 = c->scratch[3] + first;
    RV_SIMD
    for (ptrdiff_t i = 0; i < count; i++) {
        const double a = y[i] - phi * before[i], b = a - gap, p = a + phi * gap, q = p - gap;
        const double least = rv_min(rv_min(a * a, b * b), rv_min(p * p, q * q));
        w00[i] = a * a - least, w01[i] = b * b - least;
        w10[i] = p * p - least, w11[i] = q * q - least;
    }
    for (int k = 0; k < 4; k++) {
        double *w = c->scratch[k] + first;
        const double move = moves[k];
        RV_SIMD
        for (ptrdiff_t i = 0; i < count; i++)
            w[i] = move * rv_exp_unclamped(rv_max(half * w[i], LEAST_LOG_ODDS));
    }
}

/* The draw of Kalimipalli and Susmel: h stays, so x takes up each change. */
void sv_draw_regimes_given_h(chain *c) {
    const double gap = c->params[RV_GAP], phi = c->params[RV_PHI], sigma2 = c->params[RV_SIGMA2];
    const ptrdiff_t last = c->length - SPANS;
    const evidence e = {1, current(c), c->scratch};
    filtered f;
    rv_add_scaled(c->x, gap, c->s, c->length);
    weigh_pairs(c, 0, 1, c->x, 0, sigma2 / (1 - phi * phi));
    weigh_pairs(c, 1, SPANS - 1, c->x + last, phi, sigma2);
    weigh_pairs(c, SPANS, last, c->x, phi, sigma2);
    filter(c, e, &f);
    draw_backward(c, e, &f);
    rv_add_scaled(c->x, -gap, c->s, c->length);
    sv_draw_chances(c);
}
