/* Euler's scheme for the two factors, seen once a step.
 *
 * Given the variance's path, a step's shocks to the rate add up to one normal whose variance is
 * known. So one draw stands for all of them, with no change in the distribution of the rates. */
#include "emm/work.h"

/* One call of the generator yields this many rows of draws, a column for each chain. */
enum { ROWS = 2 * RV_LANES / RV_EMM_CHAINS };

typedef struct {
    double values[2 * RV_LANES];
    int used;
} draws;

RV_INLINE const double *next_row(rv_streams *streams, draws *d) {
    if (d->used == ROWS) {
        rv_draw_normals(streams, RV_LANES, d->values, d->values + RV_LANES);
        d->used = 0;
    }
    return d->values + RV_EMM_CHAINS * d->used++;
}

void emm_seed(rv_emm_chains *chains, const uint64_t key[3]) {
    rv_seed(&chains->streams, key, 0, 0);
}

void emm_simulate(const rv_emm_process *process, rv_emm_chains *chains, ptrdiff_t steps,
                  double *out) {
    const rv_reversion step = process->step;
    const double fade = process->keep * process->keep, keep = pow(process->keep, process->substeps);
    const double mean = process->mean;
    double *rate = chains->rate, *v = chains->variance;
    draws d = {.used = ROWS};
    for (ptrdiff_t t = 0; t < steps; t++, out += RV_EMM_CHAINS) {
        double total[RV_EMM_CHAINS] = {0};
        for (int sub = 0; sub < process->substeps; sub++) {
            const double *z = next_row(&chains->streams, &d);
            RV_SIMD
            for (int i = 0; i < RV_EMM_CHAINS; i++) {
                total[i] = fade * total[i] + rv_max(v[i], 0);
                v[i] = rv_reversion_step(step, v[i], z[i]);
            }
        }
        const double *z = next_row(&chains->streams, &d);
        RV_SIMD
        for (int i = 0; i < RV_EMM_CHAINS; i++) {
            rate[i] = keep * rate[i] + sqrt(total[i]) * z[i];
            out[i] = mean + rate[i];
        }
    }
}
