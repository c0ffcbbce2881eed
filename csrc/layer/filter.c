/* One pass through the changes: predict each, tell jump from noise, and learn from it. */
#include "layer/noise.h"
#include "layer/parts.h"
#include "layer/policy.h"

/* A jump that is half undone within this many steps was a spike. */
enum { SPIKE_STEPS = 3 };
/* While jumps make less than this share of the long-run variance, they are shocks like the rest. */
static const double LEAST_SHARE = 0.4;

/* The coefficients of the mean follow a Kalman filter, in which they drift about their prior. */
typedef struct {
    double prior[TERMS], prior_variance[TERMS], covariance[TERMS][TERMS];
    double sizes[CLASSES], expected[CLASSES], usual; /* of shocks, for the factors */
} regression_t;

/* The latest jump while it may yet prove a spike, and what would hold without it. */
typedef struct {
    int steps_left, removed, expected;
    double size, origin, shock;
    rv_ledger ledger;
    double spikes[2], surprises[2]; /* counts of unexpected falls and rises */
} pending_t;

static void begin_regression(regression_t *r, rv_layer *layer) {
    const rv_layer_settings *s = &layer->settings;
    double *variance = r->prior_variance;
    if (s->reversal) variance[LAST_CHANGE] = 0.02, variance[LAST_DAYS] = 0.05;
    if (s->momentum) {
        variance[LAST_WEEKS] = 0.05, variance[LAST_MONTHS] = 0.1;
        r->prior[LAST_WEEKS] = 0.1, r->prior[LAST_MONTHS] = 0.2;
    }
    if (s->calendar) {
        variance[TURN_REVERSAL] = 0.1;
        for (int k = 0; k < MONDAY + 5; k++) variance[FIRST_CLASS + k] = k < MONDAY ? 0.3 : 0.06;
    }
    for (int j = 0; j < TERMS; j++) {
        r->covariance[j][j] = variance[j];
        layer->coefficients[j] = r->prior[j];
    }
    rv_fill(layer->factors, 1, CLASSES);
}

/* Keep the coefficients where a change dies away. */
static void stabilise(double *b) {
    const double swing = b[LAST_CHANGE] + TREND_GAINS[LAST_DAYS] * b[LAST_DAYS];
    if (swing < -1) b[LAST_CHANGE] -= swing + 1;
    const double gain = rv_sum(b, TRENDS), most = 0.85;
    for (int j = 0; j < TRENDS && gain > most; j++) b[j] *= most / gain;
}

/* A large shock gets less weight, as in least absolute deviations. */
static void learn_mean(regression_t *r, rv_layer *layer, season_t season, double scale, double z) {
    const double drift = 0.001, unit = 1 / (scale * season.multiplier);
    double x[TERMS], gain[TERMS], *b = layer->coefficients;
    for (int j = 0; j < TRENDS; j++) x[j] = unit * layer->noise.trend[j];
    x[TURN_REVERSAL] = (season.classes >> MONTH_START & 1) * x[LAST_CHANGE];
    for (int k = 0; k < CLASSES; k++)
        x[FIRST_CLASS + k] = class_term(season.classes, k) / season.multiplier;
    rv_fill(gain, 0, TERMS);
    for (int j = 0; j < TERMS; j++) rv_add_scaled(gain, x[j], r->covariance[j], TERMS);
    const double precision = 1 / (0.9 * rv_max(fabs(z), 0.7) + rv_dot(gain, x, TERMS));
    for (int i = 0; i < TERMS; i++) {
        b[i] += gain[i] * precision * z;
        b[i] += drift / 2 * (r->prior[i] - b[i]);
        double *row = r->covariance[i];
        RV_SIMD
        for (int j = 0; j < TERMS; j++)
            row[j] = (1 - drift) * (row[j] - gain[i] * gain[j] * precision);
        /* A class whose shocks are large may well have a large mean that is not learnt yet. */
        const double factor = i < FIRST_CLASS ? 1 : rv_max(layer->factors[i - FIRST_CLASS], 1);
        row[i] += drift * r->prior_variance[i] * (factor * factor) * (factor * factor);
    }
    stabilise(b);
}

/* Each factor is the size of its class's recent shocks over that of all, shrunk toward 1. */
static void learn_factors(regression_t *r, rv_layer *layer, unsigned classes, double z,
                          double seen) {
    const double size = rv_min(fabs(z), 8);
    r->usual += rv_max(1 / seen, 0.01) * (size - r->usual);
    for (int k = 0; k < CLASSES; k++) {
        if (!(classes >> k & 1)) continue;
        const double keep = k < MONDAY ? 0.95 : 0.99, prior = k < MONDAY ? 4 : 30;
        r->sizes[k] = keep * r->sizes[k] + size * layer->factors[k];
        r->expected[k] = keep * r->expected[k] + r->usual;
        layer->factors[k] = (r->sizes[k] + prior) / (r->expected[k] + prior);
    }
}

static void begin_ledger(rv_ledger *ledger) {
    ledger->cycle = (rv_cycle){0, NEVER, NEVER};
    for (int lag = 0; lag < LAGS; lag++)
        ledger->lags[lag] = lag == 1 ? 0.02 : lag == 0 ? 0.01 : lag < 8 ? 0.008 : 0.001;
}

/* Days pass with no jump: any meeting in them held the rate, and another follows it. */
static void wait(rv_ledger *ledger, double days, int listed) {
    ledger->cycle.age += days;
    ledger->squares *= 0.998;
    double *next = ledger->next, spacing[SPACINGS];
    for (int day = 0; day < days && day < 1000 && ledger->count && !listed; day++) {
        const double today = next[1];
        memmove(next + 1, next + 2, (SPACINGS - 2) * sizeof *next);
        next[SPACINGS - 1] = 0;
        if (today == 0) continue;
        const double chance = move_chance(ledger->cycle), kept = 1 / (1 - today * chance);
        spacing_of(ledger, spacing);
        for (int k = 1; k < SPACINGS; k++)
            next[k] = kept * (next[k] + today * (1 - chance) * spacing[k]);
    }
}

static void record(rv_ledger *ledger, const schedule_t *s, double days, double jump, double step) {
    const double gap = ledger->cycle.age;
    if (gap >= 26 && gap < SPACINGS - 1) {
        for (int k = 0; k < SPACINGS; k++) ledger->spacing[k] *= 0.95;
        ledger->spacing[(int)gap]++;
    }
    if (s->lands > 0) {
        for (int lag = 0; lag < LAGS; lag++) {
            const int within = lag <= s->elapsed && lag > s->elapsed - days;
            ledger->lags[lag] = rv_max(0.8 * ledger->lags[lag], 1e-9) + within / days;
        }
    }
    ledger->cycle = cycle_after(ledger->cycle, jump, step);
    ledger->count++;
    ledger->squares += jump * jump;
    spacing_of(ledger, ledger->next);
}

/* 25 basis points, in the power of ten in which the largest rate lies from 0.25% up to 25%. */
double layer_usual_step(double peak) {
    return 0.25 * pow(100, floor(log10(peak / 0.25) / 2 + 1e-9));
}

static int is_jump(const rv_layer *layer, const schedule_t *s, double change, double residual,
                   double scale, double multiplier) {
    const double size = fabs(change), step = layer->step;
    if (s->lands > 0.3) return size > 0.401 * step && size > 2 * scale;
    return rv_min(size, fabs(residual)) > 0.501 * step && fabs(residual) > 8 * scale * multiplier &&
           size > 3.001 * fabs(layer->noise.trend[LAST_CHANGE]);
}

static void predict_jump(const rv_layer *layer, const rv_meetings *meetings, const schedule_t *s,
                         double days, double rate, double *sizes, double *chances) {
    rv_cycle cycle = layer->ledger.cycle;
    cycle.age += days;
    const double held = rv_sum(layer->ledger.next + 1, (ptrdiff_t)rv_min(days, SPACINGS - 1));
    outcomes_of(layer, meetings, s, cycle, days, held, rate, sizes, chances);
    add_undoing(layer, sizes, chances);
}

void layer_filter(const rv_layer_settings *settings, const rv_meetings *meetings, ptrdiff_t n,
                  const double *rates, const double *days, const rv_layer_output *out,
                  rv_layer *layer) {
    regression_t regression = {0};
    pending_t pending = {0};
    *layer = (rv_layer){.settings = *settings, .step = settings->step};
    rv_ledger *ledger = &layer->ledger;
    rv_fill(layer->noise.memory, settings->start, MEMORIES);
    begin_regression(&regression, layer);
    begin_ledger(ledger);
    /* How far the rate has lately wandered besides its jumps, and the fading sum of its squares. */
    double wander = 0, wandering = 0, peak = 0;
    ptrdiff_t known = 0;

    for (ptrdiff_t t = 0;; t++) {
        if (settings->step == 0 && (t == 0 || fabs(rates[t]) > peak))
            layer->step = layer_usual_step(peak = rv_max(fabs(rates[t]), settings->peak));
        const double step = layer->step, span = days[t + 1] - days[t];
        const double scale = noise_scale(settings, &layer->noise);
        const season_t season = season_of(layer, days[t], days[t + 1]);
        const schedule_t schedule = schedule_of(meetings, ledger->lags, days[t], days[t + 1]);
        /* A list of meetings counts as evidence of two jumps. */
        const double prior = schedule.listed ? 2 * step * step : 0;
        double *sizes = out->sizes + t * OUTCOMES, *chances = out->chances + t * OUTCOMES;
        layer->lowest = rv_min(layer->lowest, rates[t]);
        layer->largest_scale = rv_max(layer->largest_scale, scale);
        layer->share = (ledger->squares + prior) / (ledger->squares + prior + wandering + 1e-300);
        layer->weight = rv_min(rv_max((layer->share - LEAST_SHARE) / 0.2, 0), 1);
        predict_jump(layer, meetings, &schedule, span, rates[t], sizes, chances);
        out->mean[t] = noise_mean(layer->coefficients, season, &layer->noise, scale);
        out->scale[t] = scale;
        out->multiplier[t] = season.multiplier;
        memcpy(out->memories + t * MEMORIES, layer->noise.memory, sizeof layer->noise.memory);
        out->known[t] = known;
        out->jump[t] = 0;
        if (t == n - 1) return;

        const double change = rates[t + 1] - rates[t], residual = change - out->mean[t];
        const double z = residual / (scale * season.multiplier);
        int found = 0, removed = 0;
        layer->undo_chance = 0;
        wait(ledger, span, schedule.listed);
        if (pending.steps_left) {
            pending.steps_left--;
            wait(&pending.ledger, span, schedule.listed);
            found = -((rates[t + 1] - pending.origin) / pending.size < 0.499);
        }
        if (found) {
            *ledger = pending.ledger;
            pending.steps_left = 0;
            pending.spikes[pending.size > 0] += !pending.expected;
            /* A spike and its undoing are shocks after all, which a path may replay. */
            if ((removed = pending.removed)) {
                out->shocks[known++] = pending.shock;
                out->shocks[known++] = z;
            }
        } else if (settings->jumps &&
                   is_jump(layer, &schedule, change, residual, scale, season.multiplier)) {
            found = 1;
            pending.ledger = *ledger;
            record(ledger, &schedule, span, change, step);
            removed = ledger->squares + prior > LEAST_SHARE * (ledger->squares + prior + wandering);
            pending.steps_left = SPIKE_STEPS, pending.removed = removed;
            pending.size = change, pending.origin = rates[t], pending.shock = z;
            pending.expected = schedule.lands > 0.3 || chances[0] < 0.95;
            if (removed && !pending.expected) {
                const int up = change > 0;
                layer->undo_chance = (pending.spikes[up] + 0.2) / ++pending.surprises[up];
                layer->undo_chance = rv_min(layer->undo_chance, 0.9);
                layer->undo_size = change, layer->undo_cycle = pending.ledger.cycle;
            }
        }
        wander = 0.97 * wander + (found ? 0 : change);
        wandering = 0.998 * wandering + (1 - 0.97 * 0.97) * wander * wander;
        if (removed) {
            out->jump[t] = found;
            layer->noise.trend[LAST_CHANGE] = 0;
            continue;
        }
        out->shocks[known++] = z;
        learn_mean(&regression, layer, season, scale, z);
        learn_factors(&regression, layer, season.classes, z, (double)t + 1);
        noise_absorb(&layer->noise, change, residual / season.multiplier, scale,
                     rv_max(MEMORY_GAINS[MEMORIES - 1], 1 / ((double)t + 11)));
    }
}
