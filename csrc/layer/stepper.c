/* The layer's step across a tile of simulated paths. What the filter learnt stays as it is. */
#include "layer/noise.h"
#include "layer/parts.h"
#include "layer/policy.h"

enum { SIZE = TRENDS + MEMORIES, AGE, GAP, NEXT };
enum { START = NEXT + 1, SCALE, SD, MEAN, JUMP, JUMP_MEAN, INNOVATION, SHOCK, ROWS };
_Static_assert((int)NEXT == LAYER_NEXT && (int)ROWS == LAYER_ROWS, "the rows of layer.h");

/* The base model's view of the tile. */
static rv_tile base_tile(const rv_tile *tile) {
    rv_tile own = *tile;
    own.innovation = tile->state[INNOVATION];
    own.shock = tile->state[SHOCK];
    own.state += ROWS;
    own.uniforms += 2;
    return own;
}

RV_INLINE rv_noise noise_of(rv_row *state, int i) {
    return (rv_noise){{state[0][i], state[1][i], state[2][i], state[3][i]},
                      {state[4][i], state[5][i], state[6][i]}};
}

static int pick(const double *chances, int count, double u) {
    int k = 0;
    while (k < count - 1 && (u -= chances[k]) >= 0) k++;
    return k;
}

/* The distribution of a step's jump, and the state of the path that it was worked out for. */
typedef struct {
    rv_cycle cycle;
    double room, sizes[OUTCOMES], chances[OUTCOMES], mean, variance;
} prospect_t;

static void work_out(prospect_t *prospect, const rv_layer_process *p, const rv_tile *tile,
                     const schedule_t *schedule, int held, double rate) {
    double *sizes = prospect->sizes, *chances = prospect->chances;
    const double days = p->days[tile->step + 1] - p->days[tile->step];
    outcomes_of(&p->layer, &p->meetings, schedule, prospect->cycle, days, held, rate, sizes,
                chances);
    if (tile->step == 0) add_undoing(&p->layer, sizes, chances);
    const double mean = prospect->mean = rv_dot(sizes, chances, OUTCOMES);
    prospect->variance = 0;
    for (int k = 0; k < OUTCOMES; k++)
        prospect->variance += chances[k] * (sizes[k] - mean) * (sizes[k] - mean);
}

/* Draw each path's jump, move its cycle on, and add the jump's variance to `out`. */
static void draw_jumps(const rv_layer_process *p, const rv_tile *tile, double *out) {
    const rv_layer *layer = &p->layer;
    const double from = p->days[tile->step], to = p->days[tile->step + 1], days = to - from;
    const schedule_t schedule = schedule_of(&p->meetings, layer->ledger.lags, from, to);
    double spacing[SPACINGS];
    /* The paths of a tile share a few states, so the prospects of those are kept. */
    enum { KEPT = 64 };
    prospect_t kept[KEPT];
    rv_row *state = tile->state;
    for (int slot = 0; slot < KEPT; slot++) kept[slot].room = -1;
    spacing_of(&layer->ledger, spacing);
    for (int i = 0; i < tile->lanes; i++) {
        rv_cycle cycle = {state[SIZE][i], state[AGE][i] + days, state[GAP][i]};
        const int held = (state[NEXT][i] -= days) <= 0;
        const double rate = tile->rate[i], enough = fabs(cycle.size) + 2 * layer->step;
        const double room = rate > enough ? enough : rv_min(room_to_cut(layer, rate), enough);
        const uint64_t hash = rv_splitmix(rv_bits(cycle.size), rv_bits(cycle.age) >> 32);
        prospect_t *prospect = kept + 2 * (hash % (KEPT / 2)) + held;
        if (prospect->room != room || prospect->cycle.size != cycle.size ||
            prospect->cycle.age != cycle.age || prospect->cycle.gap != cycle.gap) {
            prospect->cycle = cycle, prospect->room = room;
            work_out(prospect, p, tile, &schedule, held, rate);
        }
        const double *sizes = prospect->sizes;
        const int k = pick(prospect->chances, OUTCOMES, tile->uniforms[0][i]);
        const int undone = k == OUTCOMES - 1 && sizes[k] != 0;
        if (undone) {
            cycle = layer->undo_cycle;
            cycle.age += days;
        } else if (sizes[k] != 0) {
            cycle = cycle_after(cycle, sizes[k], layer->step);
        }
        if (held) state[NEXT][i] += pick(spacing, SPACINGS, tile->uniforms[1][i]);
        state[SIZE][i] = cycle.size, state[AGE][i] = cycle.age, state[GAP][i] = cycle.gap;
        state[JUMP][i] = sizes[k], state[JUMP_MEAN][i] = prospect->mean;
        out[i] += prospect->variance;
    }
}

static void variance(const void *model, const rv_tile *tile, double *out) {
    const rv_layer_process *p = model;
    const rv_layer_settings settings = p->layer.settings;
    season_t season = season_of(&p->layer, p->days[tile->step], p->days[tile->step + 1]);
    /* Month after month, the errors in these shifts would add up to a drift. */
    if (p->days[tile->step] - p->days[0] > 100) season.shift = 0;
    const double *c = p->layer.coefficients, b[TRENDS] = {c[0], c[1], c[2], c[3]};
    /* Shocks as wild as the wildest, one after another, would otherwise run away. */
    const double cap = 2 * p->layer.largest_scale, pull = p->pull, *rate = tile->rate;
    const double spread = p->spread;
    const int n = tile->lanes;
    rv_row *state = tile->state;
    if (tile->step == 0) memcpy(state[START], rate, sizeof(rv_row));
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const rv_noise noise = noise_of(state, i);
        const double scale = rv_min(noise_scale(&settings, &noise), cap);
        state[SCALE][i] = scale;
        state[SD][i] = spread * scale;
        state[MEAN][i] = noise_mean(b, season, &noise, scale) + pull * (state[START][i] - rate[i]);
    }
    if (p->base) {
        const rv_tile own = base_tile(tile);
        p->base->variance(p->base->model, &own, out);
        RV_SIMD
        for (int i = 0; i < n; i++) state[SD][i] = sqrt(out[i]);
    }
    RV_SIMD
    for (int i = 0; i < n; i++)
        out[i] = season.multiplier * state[SD][i] * season.multiplier * state[SD][i];
    if (settings.jumps && (p->meetings.count || p->layer.weight > 0)) draw_jumps(p, tile, out);
}

static void drift(const void *model, const rv_tile *tile, double *out) {
    const rv_layer_process *p = model;
    rv_add_scaled(out, 1, tile->state[MEAN], tile->lanes);
    rv_add_scaled(out, 1, tile->state[JUMP_MEAN], tile->lanes);
    if (!p->base || !p->base->drift) return;
    const rv_tile own = base_tile(tile);
    p->base->drift(p->base->model, &own, out);
}

static void compose(const void *model, const rv_tile *tile, const double *variances,
                    double *innovation) {
    const rv_layer_process *p = model;
    const double multiplier =
        season_of(&p->layer, p->days[tile->step], p->days[tile->step + 1]).multiplier;
    const double tick = p->tick, per_tick = tick > 0 ? 1 / tick : 0, whole = 0x1.8p52;
    const int n = tile->lanes;
    rv_row *state = tile->state;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double shock = state[SD][i] * innovation[i], mean = state[MEAN][i];
        const double exact = mean + multiplier * shock + state[JUMP][i];
        const double change = tick > 0 ? tick * ((exact * per_tick + whole) - whole) : exact;
        const double calm = change - state[JUMP][i];
        rv_noise noise = noise_of(state, i);
        noise_absorb(&noise, calm, (calm - mean) / multiplier, state[SCALE][i], 0);
        state[0][i] = noise.trend[0], state[1][i] = noise.trend[1];
        state[2][i] = noise.trend[2], state[3][i] = noise.trend[3];
        state[4][i] = noise.memory[0], state[5][i] = noise.memory[1];
        state[INNOVATION][i] = innovation[i];
        state[SHOCK][i] = shock;
        innovation[i] = (change - mean - state[JUMP_MEAN][i]) / sqrt(rv_max(variances[i], 1e-300));
    }
}

static void absorb(const void *model, const rv_tile *tile) {
    const rv_stepper *base = ((const rv_layer_process *)model)->base;
    const rv_tile own = base_tile(tile);
    base->absorb(base->model, &own);
}

rv_stepper layer_stepper(const rv_layer_process *process) {
    const rv_stepper base = process->base ? *process->base : (rv_stepper){0};
    return (rv_stepper){.model = process,
                        .state_rows = ROWS + base.state_rows,
                        .normals = base.normals,
                        .uniforms = 2 + base.uniforms,
                        .variance = variance,
                        .absorb = base.absorb ? absorb : NULL,
                        .drift = drift,
                        .compose = compose};
}
