/* What the files of this folder share. */
#ifndef RV_SQUARE_ROOT_WORK_H
#define RV_SQUARE_ROOT_WORK_H

#include "square_root/square_root.h"

#define root_transition RV_NAME(rv_root_transition)
#define root_kalman RV_NAME(rv_root_kalman)
#define root_window_means RV_NAME(rv_root_window_means)
#define root_stepper RV_NAME(rv_root_stepper)

void root_transition(const rv_transition *dist, double *band, double *spare);
void root_kalman(rv_reversion step, const double *squares, ptrdiff_t n, double rounding,
                 const rv_kalman *out);
void root_window_means(const double *values, ptrdiff_t n, ptrdiff_t before, ptrdiff_t after,
                       double *out);
rv_stepper root_stepper(const rv_square_root_process *process);

#endif
