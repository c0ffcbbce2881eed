/* Policy jumps: when a decision may reach the rate, and what it may be. For the filter and paths.
 *
 * The chances are priors on how central banks behave, the same for every series. Times are in days.
 * docs/auto.md gives them in words. */
#ifndef RV_LAYER_POLICY_H
#define RV_LAYER_POLICY_H

#include "layer/layer.h"

static const double USUAL_GAP = 56; /* by now the meeting after a move has been held */
static const double NEVER = 1e5;    /* the age of a jump that has not happened */

/* The chance of a move at the meeting after a run of moves, after a lone move, and after years. */
static const double AFTER_RUN = 0.8, AFTER_ONE = 0.45, AT_REST = 0.15;
/* How long the readiness to move, the last size and the last direction are remembered. */
static const double MOVE_MEMORY = 60, SIZE_MEMORY = 50, DIRECTION_MEMORY = 500;
/* The chances that a repeated move grows or shrinks by a step, and that a fresh one is of two. */
static const double GROWS = 0.15, SHRINKS = 0.3, DOUBLE = 0.2;
/* The daily chance of an unscheduled move, and what is added for some days after a large cut. */
static const double SURPRISE = 0.0002, EMERGENCY = 0.004, EMERGENCY_DAYS = 45;

/* What the list of meetings says of the step from one day to another. */
typedef struct {
    int listed;           /* whether the list covers it */
    ptrdiff_t meeting;    /* the latest so far, or -1 */
    double elapsed;       /* from it to the end of the step */
    double lands, landed; /* the chances that its decision reaches the rate now, or did before */
} schedule_t;

static inline schedule_t schedule_of(const rv_meetings *list, const double *lags, double from,
                                     double to) {
    schedule_t s = {list->count && to > list->days[0] - SPACINGS, -1, 0, 0, 0};
    for (ptrdiff_t high = list->count; high - s.meeting > 1;) {
        const ptrdiff_t middle = (s.meeting + high) / 2;
        *(list->days[middle] <= to ? &s.meeting : &high) = middle;
    }
    if (s.meeting < 0) return s;
    const double day = list->days[s.meeting], total = rv_sum(lags, LAGS);
    s.elapsed = to - day;
    for (int lag = 0; lag < LAGS && day + lag <= to; lag++)
        *(day + lag <= from ? &s.landed : &s.lands) += lags[lag] / total;
    return s;
}

static inline double faded(double age, double memory) {
    return age <= USUAL_GAP ? 1 : rv_exp((USUAL_GAP - age) / memory);
}

/* The chance that a meeting moves the rate. */
static inline double move_chance(rv_cycle cycle) {
    const double ready = cycle.gap < SPACINGS ? AFTER_RUN : AFTER_ONE;
    return AT_REST + (ready - AT_REST) * faded(cycle.age, MOVE_MEMORY);
}

/* The same for this step, given that the listed meeting has brought no jump yet. */
static inline double landing_chance(const schedule_t *s, rv_cycle cycle, double chance) {
    if (cycle.age <= s->elapsed || s->lands == 0) return 0;
    return rv_min(chance * s->lands / rv_max(1 - chance * s->landed, 1e-12), 1);
}

/* The largest cut in whole steps: to zero, or to a step below the lowest negative rate so far. */
static inline double room_to_cut(const rv_layer *layer, double rate) {
    const double step = layer->step,
                 bound = layer->lowest < -0.101 * step ? layer->lowest - step : 0;
    return step * floor(rv_max(rate - bound, 0) / step + 1e-6);
}

/* The distribution of the jump in a step of `days`, at whose end the cycle is `cycle`. `held` is
 * the chance of a meeting that is not listed. The last outcome is left for a spike's undoing. */
static inline void outcomes_of(const rv_layer *layer, const rv_meetings *list, const schedule_t *s,
                               rv_cycle cycle, double days, double held, double rate, double *sizes,
                               double *chances) {
    rv_fill(sizes, 0, OUTCOMES);
    rv_fill(chances, 0, OUTCOMES);
    const ptrdiff_t row = s->lands > 0 ? s->meeting * OUTCOMES : -1;
    const double given = row < 0 ? 0 : rv_sum(list->chances + row + 1, OUTCOMES - 2);
    if (row >= 0 && given + list->chances[row] > 0) {
        const double chance = landing_chance(s, cycle, given);
        for (int k = 1; k < OUTCOMES - 1 && given > 0; k++) {
            sizes[k] = list->sizes[row + k];
            chances[k] = chance * list->chances[row + k] / given;
        }
        chances[0] = 1 - chance;
        return;
    }
    const double step = layer->step, last = fabs(cycle.size), sign = cycle.size < 0 ? -1 : 1;
    const int crisis = cycle.size < -1.5 * step && cycle.age <= EMERGENCY_DAYS;
    double chance = days * (SURPRISE + crisis * EMERGENCY);
    if (s->listed ? s->lands > 0 : held > 0)
        chance +=
            s->listed ? landing_chance(s, cycle, move_chance(cycle)) : held * move_chance(cycle);
    chance = rv_min(chance, 1) * layer->weight;

    const double same = 0.5 + 0.5 * rv_exp(-cycle.age / DIRECTION_MEMORY);
    const double repeat = same * faded(cycle.age, SIZE_MEMORY), fresh = same - repeat;
    const double moves[7][2] = {
        {last, repeat * (1 - GROWS - SHRINKS)},
        {last + step, repeat * GROWS},
        {last > 1.5 * step ? last - step : last, repeat * SHRINKS},
        {step, fresh * (1 - DOUBLE)},
        {2 * step, fresh * DOUBLE},
        {-step, (1 - same) * (1 - DOUBLE)},
        {-2 * step, (1 - same) * DOUBLE},
    };
    const double room = room_to_cut(layer, rate);
    for (int k = 0; k < 7; k++) {
        sizes[k + 1] = rv_max(sign * moves[k][0], -room);
        chances[k + 1] = chance * moves[k][1];
    }
    chances[0] = 1 - chance;
}

static inline void add_undoing(const rv_layer *layer, double *sizes, double *chances) {
    for (int k = 0; k < OUTCOMES - 1; k++) chances[k] *= 1 - layer->undo_chance;
    sizes[OUTCOMES - 1] = -layer->undo_size;
    chances[OUTCOMES - 1] = layer->undo_chance;
}

/* The cycle after a jump. One that comes within three weeks of the last is part of the same move.
 */
static inline rv_cycle cycle_after(rv_cycle cycle, double jump, double step) {
    const double steps = floor(fabs(jump) / step + 0.501);
    const double size = fabs(jump) > 0.751 * step ? copysign(steps * step, jump) : jump;
    return (rv_cycle){size, 0, cycle.age < 20 ? cycle.gap : cycle.age};
}

/* The chances of the days between meetings: whole weeks, mostly six to eight, and past gaps. */
static inline void spacing_of(const rv_ledger *ledger, double *chances) {
    static const double WEEKS[] = {0.08, 0.08, 0.42, 0.24, 0.15, 0.03}, PRIOR = 8;
    memcpy(chances, ledger->spacing, sizeof ledger->spacing);
    for (int week = 4; week < 10; week++)
        for (int off = -1; off <= 1; off++)
            chances[7 * week + off] += PRIOR * WEEKS[week - 4] * (off ? 0.05 : 0.9);
    const double total = rv_sum(chances, SPACINGS);
    for (int day = 0; day < SPACINGS; day++) chances[day] /= total;
}

#endif
