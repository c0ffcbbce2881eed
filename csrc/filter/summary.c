/* Means and quantiles of one date's distribution. */
#include "filter/work.h"

/* The mass below point k. `below` has the mass under each cell of each regime. */
static double mass_below(const rv_grid *grid, const rv_summary *summary, const double *pmf,
                         const double *below, ptrdiff_t k) {
    double total = 0;
    for (int r = 0; r < grid->regimes; r++) {
        const double cells = summary->cells[r * summary->size + k];
        const ptrdiff_t whole = (ptrdiff_t)rv_min(rv_max(cells, 0), (double)(grid->nodes - 1));
        const ptrdiff_t j = r * grid->stride + whole;
        total += below[j] + (cells - (double)whole) * pmf[j];
    }
    return total;
}

void filter_summarise(const rv_grid *grid, const rv_summary *summary, ptrdiff_t t,
                      const double *pmf, double *spare) {
    const ptrdiff_t size = pmf_size(grid);
    for (ptrdiff_t f = 0; f < summary->functions; f++)
        summary->means[t * summary->functions + f] = rv_dot(pmf, summary->values + f * size, size);
    if (!summary->levels) return;
    for (ptrdiff_t start = 0; start < size; start += grid->stride) {
        double total = 0;
        for (ptrdiff_t j = start; j < start + grid->nodes; j++) {
            spare[j] = total;
            total += pmf[j];
        }
    }
    for (ptrdiff_t q = 0; q < summary->levels; q++) {
        const double wanted = summary->probabilities[q];
        ptrdiff_t low = 0, high = summary->size - 1;
        double under = 0, over = 1;
        while (high - low > 1) {
            const ptrdiff_t middle = (low + high) / 2;
            const double mass = mass_below(grid, summary, pmf, spare, middle);
            if (mass < wanted) {
                low = middle, under = mass;
            } else {
                high = middle, over = mass;
            }
        }
        const double from = summary->points[low], to = summary->points[high];
        summary->quantiles[t * summary->levels + q] =
            from + (to - from) * (wanted - under) / (over - under);
    }
}
