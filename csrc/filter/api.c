/* The table of entry points. */
#include "filter/work.h"

static ptrdiff_t workspace(const rv_grid *grid, ptrdiff_t dates) {
    return (WORK_PMFS + 2 * dates + 1) * pmf_size(grid) + 8;
}

const rv_filter_api RV_NAME(rv_filter) = {
    band_measure, band_pack, band_counts, workspace, filter_forward, filter_backward,
};
