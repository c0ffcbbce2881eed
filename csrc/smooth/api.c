/* The table of entry points. */
#include "smooth/parts.h"

const rv_smooth_api RV_NAME(rv_smooth) = {
    gauss_group,       gauss_moments,  gauss_series,       gauss_fit,        place_knots,
    build_guide,       locate,         additive_workspace, additive_prepare, additive_fit,
    additive_leverage, cascade_filter, cascade_stepper,
};
