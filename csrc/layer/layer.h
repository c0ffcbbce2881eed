/* What today's rates do besides diffuse: policy jumps, calendar effects, reversal and momentum.
 *
 *     change = jump + mean + multiplier * shock
 *
 * The filter learns each part as it goes, so whatever it says of a change rests on earlier ones
 * only. The shock is a scale of the layer's own times an innovation, or that of another model.
 * noise.h has the mean, the multiplier and the scale; policy.h has the jumps. Days count from
 * 1 January 1970. */
#ifndef RV_LAYER_H
#define RV_LAYER_H

#include "paths/paths.h"

/* The terms of the mean. The first four are averages of past changes, the last change first. */
enum { LAST_CHANGE, LAST_DAYS, LAST_WEEKS, LAST_MONTHS, TRENDS };
enum { TURN_REVERSAL = TRENDS, FIRST_CLASS };
/* The classes of day, each with a term of the mean and a factor of the multiplier. */
enum { MONTH_END, QUARTER_END, YEAR_END, MONTH_START, MID_MONTH, MONDAY, CLASSES = MONDAY + 7 };
enum { TERMS = FIRST_CLASS + CLASSES };

enum {
    MEMORIES = 3,  /* of the scale: fast, slow and long-run */
    LAGS = 11,     /* a decision reaches the rate in fewer days than this */
    SPACINGS = 66, /* and the next meeting comes in fewer than this */
    OUTCOMES = 12  /* of a step's jump; the first is none */
};

typedef struct {
    int jumps, calendar, momentum, reversal;
    double weights[MEMORIES];
    double start, floor; /* the scale before the first change, and what is always added to it */
    double step;         /* of policy; 0 to judge it from the size of the rates */
    double peak;         /* the largest size of a rate that is known at the start */
} rv_layer_settings;

/* Decision days in increasing order. Each has a row of OUTCOMES sizes and chances, of which the
 * first is that of no move. Its chances are all zero unless the user gave them. */
typedef struct {
    ptrdiff_t count;
    const double *days, *sizes, *chances;
} rv_meetings;

typedef struct {
    double trend[TRENDS], memory[MEMORIES];
} rv_noise;

/* The last jump: its size, the days since it, and the days from the one before it. */
typedef struct {
    double size, age, gap;
} rv_cycle;

typedef struct {
    rv_cycle cycle;
    double count, squares;    /* of jumps; the squares fade */
    double lags[LAGS];        /* weights on the days from a decision to its jump */
    double spacing[SPACINGS]; /* weights on the days between meetings, from past jumps alone */
    double next[SPACINGS];    /* without dates: the chances of the days until the next meeting */
} rv_ledger;

/* All that the filter knows after a change. */
typedef struct {
    rv_layer_settings settings;
    rv_noise noise;
    double coefficients[TERMS], factors[CLASSES];
    double largest_scale, step, lowest;
    double share;  /* of the long-run variance that is due to jumps */
    double weight; /* how far to trust that the rate moves by jumps, from 0 to 1 */
    rv_ledger ledger;
    /* The last change, if it was an unexpected jump: the chance that it is a spike and is undone,
     * its size, and the cycle without it. */
    double undo_chance, undo_size;
    rv_cycle undo_cycle;
} rv_layer;

/* A row for each change and one for the next. */
typedef struct {
    double *mean, *multiplier, *scale;
    double *memories;        /* MEMORIES in each row */
    double *sizes, *chances; /* OUTCOMES in each row */
    double *jump;            /* 1 if the change was taken for a jump, -1 if it undid one, or 0 */
    double *shocks;          /* the other residuals, over their scale and multiplier */
    ptrdiff_t *known;        /* how many of those were known before the change */
} rv_layer_output;

typedef struct {
    rv_layer layer;
    rv_meetings meetings;
    const double *days;     /* the last quote's, and one for each step */
    double tick;            /* to which changes are rounded, or 0 */
    double pull;            /* the share of the way back to its start that a path goes in a step */
    double spread;          /* the standard deviation of a shock over the layer's own scale */
    const rv_stepper *base; /* or the model that supplies the shocks; its state rows come last */
} rv_layer_process;

/* State rows: the noise, the cycle, the days until the next meeting, and scratch. */
enum { LAYER_NEXT = TRENDS + MEMORIES + 3, LAYER_ROWS = LAYER_NEXT + 9 };

typedef struct {
    /* Of `n` rates, with n + 1 days: the last is that of the coming quote. */
    void (*filter)(const rv_layer_settings *settings, const rv_meetings *meetings, ptrdiff_t n,
                   const double *rates, const double *days, const rv_layer_output *out,
                   rv_layer *layer);
    double (*usual_step)(double peak);
    rv_stepper (*stepper)(const rv_layer_process *process);
} rv_layer_api;

RV_DISPATCH(rv_layer_api, rv_layer_kernel)

#endif
