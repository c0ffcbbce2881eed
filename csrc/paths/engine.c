#include "dist/dist.h"
#include "paths/paths.h"

/* The engine's rows for one tile; the lagged changes and the stepper's rows follow them. */
typedef struct {
    rv_streams streams;
    rv_draws draws;
    _Alignas(64) rv_row sign; /* -1 on the second path of an antithetic pair */
    rv_row rate, before, innovation, spare, shock, variance, total, mean, expected;
    rv_row exploded;
    ptrdiff_t place[RV_LANES]; /* in the pool */
    rv_row rest[];
} lanes_t;

static int even(int count) { return count + (count & 1); }

static ptrdiff_t workspace(const rv_stepper *stepper, const rv_path_plan *plan) {
    const int rows = plan->lags + stepper->state_rows + even(stepper->normals) + stepper->uniforms;
    return (ptrdiff_t)(sizeof(lanes_t) / sizeof(double)) + (ptrdiff_t)rows * RV_LANES + 8;
}

static void draw_uniform(lanes_t *w, double *out) {
    rv_draw_uniform(&w->streams, w->draws.lanes, out);
    rv_mirror(&w->draws, 0.5, out);
}

static void draw_innovation(const rv_path_plan *plan, lanes_t *w, int n, ptrdiff_t count) {
    w->draws.count = count;
    if (!plan->pool_size) {
        plan->dist->family->draw(plan->dist, &w->draws, w->innovation);
        return;
    }
    const ptrdiff_t last = plan->pool_size - 1;
    if (count % plan->block == 0) {
        draw_uniform(w, w->spare);
        for (int i = 0; i < n; i++) {
            const ptrdiff_t pick = (ptrdiff_t)(w->spare[i] * (double)plan->pool_size);
            w->place[i] = plan->order[pick < last ? pick : last];
        }
    }
    for (int i = 0; i < n; i++) {
        w->innovation[i] = plan->pool[w->place[i]];
        w->place[i] = w->place[i] < last ? w->place[i] + 1 : 0;
    }
}

static void draw_latent(const rv_stepper *stepper, lanes_t *w, const rv_tile *tile) {
    for (int j = 0; j < stepper->normals; j += 2)
        rv_draw_normals(&w->streams, tile->lanes, tile->normals[j], tile->normals[j + 1]);
    for (int j = 0; j < stepper->normals; j++) rv_mirror(&w->draws, 0, tile->normals[j]);
    for (int j = 0; j < stepper->uniforms; j++) draw_uniform(w, tile->uniforms[j]);
}

static ptrdiff_t choose(const rv_path_plan *plan, double u) {
    ptrdiff_t low = 0, high = plan->choices - 1;
    while (low < high) {
        const ptrdiff_t middle = low + (high - low) / 2;
        if (plan->cumulative[middle] < u)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static rv_tile tile_of(const rv_stepper *stepper, lanes_t *w, int lags, int n) {
    rv_tile tile = {.lanes = n, .rate = w->rate, .innovation = w->innovation, .shock = w->shock};
    tile.streams = &w->streams;
    tile.state = w->rest + lags;
    tile.normals = tile.state + stepper->state_rows;
    tile.uniforms = tile.normals + even(stepper->normals);
    return tile;
}

static void set_state(const rv_stepper *stepper, const rv_tile *tile, int lane,
                      const double *initial, ptrdiff_t choice) {
    for (int j = 0; j < stepper->state_rows; j++)
        tile->state[j][lane] = initial[choice * stepper->state_rows + j];
}

static void begin(const rv_stepper *stepper, const rv_path_plan *plan, lanes_t *w,
                  const rv_tile *tile, ptrdiff_t first) {
    const int n = tile->lanes;
    rv_seed(&w->streams, plan->key, (uint64_t)first, plan->antithetic);
    for (int i = 0; i < n; i++) w->sign[i] = i & 1 ? -1 : 1;
    w->draws = (rv_draws){&w->streams, n, 0, plan->antithetic ? w->sign : NULL, w->spare};
    rv_fill(w->rate, plan->start, n);
    rv_fill(w->exploded, 0, n);
    for (int j = 0; j < plan->lags; j++) rv_fill(w->rest[j], plan->recent[j], n);
    draw_uniform(w, w->spare);
    for (int i = 0; i < n; i++)
        set_state(stepper, tile, i, plan->initial, choose(plan, w->spare[i]));
}

static void drift(const rv_path_plan *plan, lanes_t *w, int n, ptrdiff_t step) {
    const double share = 1.0 / plan->substeps, offset = share * plan->offset[step];
    const double slope = share * plan->slope, quad = share * plan->quad, inv = share * plan->inv;
    const double shift = plan->shift;
    RV_SIMD
    for (int i = 0; i < n; i++) w->mean[i] = offset + w->rate[i] * (slope + quad * w->rate[i]);
    if (inv != 0) {
        RV_SIMD
        for (int i = 0; i < n; i++)
            w->mean[i] += w->rate[i] + shift > 0 ? inv / (w->rate[i] + shift) : 0;
    }
    for (int j = 0; j < plan->lags; j++) rv_add_scaled(w->mean, share * plan->ar[j], w->rest[j], n);
}

static void keep_positive(const rv_stepper *stepper, const rv_path_plan *plan, lanes_t *w,
                          const rv_tile *tile) {
    const double premium = plan->premium, shift = plan->shift;
    const int n = tile->lanes;
    RV_SIMD
    for (int i = 0; i < n; i++) w->expected[i] = w->rate[i] + shift + w->mean[i];
    if (premium != 0) {
        RV_SIMD
        for (int i = 0; i < n; i++) w->expected[i] += premium * sqrt(w->variance[i]);
    }
    stepper->keep_positive(stepper->model, tile, w->expected, w->variance, w->innovation);
}

/* Take one substep, leaving in `mean` how far the rule at zero pushed each path up. */
static void move(const rv_path_plan *plan, lanes_t *w, int n) {
    const double limit = plan->limit, premium = plan->premium, shift = plan->shift;
    const double rebound = plan->at_zero == RV_REFLECT ? 2 : plan->at_zero == RV_FLOOR ? 1 : 0;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double sd = sqrt(w->variance[i]), shock = sd * w->innovation[i], old = w->rate[i];
        const double free = old + w->mean[i] + shock + premium * sd;
        const double push = rebound * rv_max(-shift - free, 0);
        const double rate = rebound != 0 ? rv_max(free + push, -shift) : free;
        /* Written so that a NaN anywhere fails the test. */
        const double size = rv_max(sd, fabs(free)) + w->exploded[i];
        const double held = w->exploded[i] != 0 ? old : rate < -shift ? -limit : limit;
        w->rate[i] = size < limit ? rate : held;
        w->shock[i] = size < limit ? shock : 0;
        w->mean[i] = size < limit ? push : 0;
        w->variance[i] = size < limit ? sd : limit;
        w->exploded[i] = size < limit ? 0 : limit;
    }
}

/* Hold rates within the bounds. The shock shrinks with the move, so that the variance reacts to
 * what happened, and cannot feed on moves that the bounds prevented. */
static void confine(const rv_path_plan *plan, lanes_t *w, int n) {
    const double lowest = plan->lowest, highest = plan->highest;
    RV_SIMD
    for (int i = 0; i < n; i++) {
        const double rate = rv_min(rv_max(w->rate[i], lowest), highest), shock = w->shock[i];
        const double left = 1 + (rate - w->rate[i]) / (shock != 0 ? shock : 1);
        const double share = rv_min(rv_max(left, 0), 1);
        w->rate[i] = rate;
        w->shock[i] = share * shock;
        w->innovation[i] *= share;
    }
}

static void remember_change(const rv_path_plan *plan, lanes_t *w, int n) {
    memmove(w->rest + 1, w->rest, (size_t)(plan->lags - 1) * sizeof(rv_row));
    RV_SIMD
    for (int i = 0; i < n; i++) w->rest[0][i] = w->rate[i] - w->before[i];
}

static void run_tile(const rv_stepper *stepper, const rv_path_plan *plan, lanes_t *w,
                     ptrdiff_t first, int count, const rv_path_output *out, ptrdiff_t column) {
    /* Whole vectors only, so that a path's arithmetic never depends on how many others run. */
    const int n = (count + 15) / 16 * 16;
    const size_t bytes = (size_t)count * sizeof(double);
    rv_tile tile = tile_of(stepper, w, plan->lags, n);
    begin(stepper, plan, w, &tile, first);
    memcpy(out->rates + column, w->rate, bytes);

    for (ptrdiff_t step = 0; step < plan->horizon; step++) {
        tile.step = step;
        /* Rows of the output lie far apart, where no hardware prefetcher follows. */
        for (int i = 0; i < count; i += 8) {
            RV_PREFETCH(out->rates + (step + 1) * out->stride + column + i);
            if (out->volatility) RV_PREFETCH(out->volatility + step * out->stride + column + i);
        }
        if (plan->lags) memcpy(w->before, w->rate, sizeof(rv_row));
        if (plan->substeps > 1) rv_fill(w->total, 0, n);
        for (int sub = 0; sub < plan->substeps; sub++) {
            tile.substep = (uint64_t)(step * plan->substeps + sub);
            draw_innovation(plan, w, n, step * plan->substeps + sub);
            draw_latent(stepper, w, &tile);
            stepper->variance(stepper->model, &tile, w->variance);
            drift(plan, w, n, step);
            if (plan->own_drift && stepper->drift) stepper->drift(stepper->model, &tile, w->mean);
            if (stepper->compose)
                stepper->compose(stepper->model, &tile, w->variance, w->innovation);
            if (stepper->keep_positive && plan->at_zero != RV_FREE)
                keep_positive(stepper, plan, w, &tile);
            move(plan, w, n); /* `variance` now holds the standard deviation */
            if (plan->bounded) confine(plan, w, n);
            if (plan->at_zero != RV_FREE) out->pushed[step] += rv_sum(w->mean, count);
            if (stepper->absorb) stepper->absorb(stepper->model, &tile);
            if (plan->substeps > 1) {
                RV_SIMD
                for (int i = 0; i < n; i++) w->total[i] += w->variance[i] * w->variance[i];
            }
        }
        if (plan->lags) remember_change(plan, w, n);
        memcpy(out->rates + (step + 1) * out->stride + column, w->rate, bytes);
        if (!out->volatility) continue;
        if (plan->substeps > 1) {
            RV_SIMD
            for (int i = 0; i < n; i++) w->variance[i] = rv_min(sqrt(w->total[i]), plan->limit);
        }
        memcpy(out->volatility + step * out->stride + column, w->variance, bytes);
    }
    for (int i = 0; i < count; i++) out->exploded[column + i] = w->exploded[i] != 0;
}

static void run(const rv_stepper *stepper, const rv_path_plan *plan, ptrdiff_t first,
                ptrdiff_t count, const rv_path_output *output, double *memory) {
    lanes_t *w = (lanes_t *)rv_align(memory);
    for (ptrdiff_t done = 0; done < count; done += RV_LANES) {
        const int size = count - done < RV_LANES ? (int)(count - done) : RV_LANES;
        run_tile(stepper, plan, w, first + done, size, output, done);
    }
}

static void first_variances(const rv_stepper *stepper, const double *initial, ptrdiff_t choices,
                            double rate, double *out, double *memory) {
    lanes_t *w = (lanes_t *)rv_align(memory);
    const rv_tile tile = tile_of(stepper, w, 0, RV_LANES);
    rv_fill(w->rate, rate, RV_LANES);
    rv_fill(w->innovation, 0, RV_LANES);
    for (int j = 0; j < stepper->normals; j++) rv_fill(tile.normals[j], 0, RV_LANES);
    for (int j = 0; j < stepper->uniforms; j++) rv_fill(tile.uniforms[j], 0.5, RV_LANES);
    for (ptrdiff_t first = 0; first < choices; first += RV_LANES) {
        const int count = choices - first < RV_LANES ? (int)(choices - first) : RV_LANES;
        for (int i = 0; i < RV_LANES; i++)
            set_state(stepper, &tile, i, initial, first + (i < count ? i : 0));
        stepper->variance(stepper->model, &tile, w->variance);
        memcpy(out + first, w->variance, (size_t)count * sizeof(double));
    }
}

const rv_paths_api RV_NAME(rv_paths) = {workspace, run, first_variances};
