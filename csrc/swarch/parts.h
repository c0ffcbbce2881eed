/* The model's step, and the functions behind the table. */
#ifndef RV_SWARCH_PARTS_H
#define RV_SWARCH_PARTS_H

#include "swarch/swarch.h"

/* The variance over L g[j], given `news` = u^2 / g[i]. */
RV_INLINE double swarch_state(const double *theta, double news) {
    return theta[SW_OMEGA] + theta[SW_ALPHA] * news;
}

#define swarch_workspace RV_NAME(swarch_workspace)
#define swarch_filter RV_NAME(swarch_filter)
#define swarch_smooth RV_NAME(swarch_smooth)
#define swarch_stepper RV_NAME(swarch_stepper)

ptrdiff_t swarch_workspace(int means);
int swarch_filter(const rv_swarch_data *data, const double *theta, const rv_swarch_output *out,
                  double *workspace);
void swarch_smooth(ptrdiff_t n, double *pairs);
rv_stepper swarch_stepper(const rv_swarch_process *process);

#endif
