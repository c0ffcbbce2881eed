/* The table of entry points. */
#include "square_root/work.h"

const rv_square_root_api RV_NAME(rv_square_root) = {
    root_transition,
    root_kalman,
    root_window_means,
    root_stepper,
};
