/* The rate between jumps: one step of its mean and scale, for the filter and for paths. */
#ifndef RV_LAYER_NOISE_H
#define RV_LAYER_NOISE_H

#include "layer/layer.h"

/* The weight of the newest value in each average. */
static const double TREND_GAINS[TRENDS] = {1, 0.4, 0.1, 0.02};
static const double MEMORY_GAINS[MEMORIES] = {0.15, 0.03, 0.002};
/* A shock counts in the scale as at most this many times the scale. */
static const double LARGEST_SHOCK = 12;

typedef struct {
    long months; /* since January of the year 0 */
    int day, weekday;
} date_t;

/* The Gregorian calendar, counted in 400-year eras whose years begin in March. */
static inline date_t date_of(double days) {
    const long shifted = (long)days + 719468, in_era = shifted % 146097;
    const long year = (in_era - in_era / 1460 + in_era / 36524 - in_era / 146096) / 365;
    const long in_year = in_era - (365 * year + year / 4 - year / 100);
    const long month = (5 * in_year + 2) / 153;
    return (date_t){12 * (400 * (shifted / 146097) + year) + month + 2,
                    (int)(in_year - (153 * month + 2) / 5 + 1), (int)((shifted + 2) % 7)};
}

/* The classes of the step from one day to another, as bits. A month ends on its last weekday. */
static inline unsigned classes_of(double from, double to) {
    const date_t now = date_of(to);
    if (now.weekday > 4) return 1u << (MONDAY + now.weekday);
    const int weekday = date_of(from).weekday;
    const date_t before = date_of(from - (weekday > 4 ? weekday - 4 : 0));
    const int end = date_of(to + (now.weekday == 4 ? 3 : 1)).months != now.months;
    return (unsigned)(end << MONTH_END | (end && now.months % 3 == 2) << QUARTER_END |
                      (end && now.months % 12 == 11) << YEAR_END |
                      (before.months != now.months) << MONTH_START |
                      (before.day < 15 && now.day >= 15) << MID_MONTH |
                      1 << (MONDAY + now.weekday));
}

/* A class's term of the mean, in units of the scale. Those of the weekdays sum to zero. */
static inline double class_term(unsigned classes, int k) {
    const int centred = k >= MONDAY && k < MONDAY + 5 && (classes >> MONDAY & 31);
    return (classes >> k & 1) - (centred ? 0.2 : 0);
}

/* What the calendar does to a step. */
typedef struct {
    unsigned classes;
    double shift, reversal, multiplier;
} season_t;

static inline season_t season_of(const rv_layer *layer, double from, double to) {
    season_t season = {layer->settings.calendar ? classes_of(from, to) : 0, 0, 0, 1};
    for (int k = 0; season.classes && k < CLASSES; k++) {
        season.shift += layer->coefficients[FIRST_CLASS + k] * class_term(season.classes, k);
        if (season.classes >> k & 1) season.multiplier *= layer->factors[k];
    }
    if (season.classes >> MONTH_START & 1) season.reversal = layer->coefficients[TURN_REVERSAL];
    return season;
}

RV_INLINE double noise_scale(const rv_layer_settings *settings, const rv_noise *noise) {
    const double *w = settings->weights, *m = noise->memory;
    return settings->floor + w[0] * m[0] + w[1] * m[1] + w[2] * m[2];
}

RV_INLINE double noise_mean(const double *b, season_t season, const rv_noise *noise, double scale) {
    const double *x = noise->trend;
    return season.shift * scale + (season.reversal + b[0]) * x[0] + b[1] * x[1] + b[2] * x[2] +
           b[3] * x[3];
}

/* Take in a change, whose residual over the multiplier is `shock`. */
RV_INLINE void noise_absorb(rv_noise *noise, double change, double shock, double scale,
                            double long_gain) {
    const double size = rv_min(fabs(shock), LARGEST_SHOCK * scale);
    double *x = noise->trend, *m = noise->memory;
    x[0] = change;
    x[1] += TREND_GAINS[1] * (change - x[1]);
    x[2] += TREND_GAINS[2] * (change - x[2]);
    x[3] += TREND_GAINS[3] * (change - x[3]);
    m[0] += MEMORY_GAINS[0] * (size - m[0]);
    m[1] += MEMORY_GAINS[1] * (size - m[1]);
    m[2] += long_gain * (size - m[2]);
}

#endif
