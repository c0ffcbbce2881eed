#include "swarch/parts.h"

const rv_swarch_api RV_NAME(rv_swarch) = {swarch_workspace, swarch_filter, swarch_smooth,
                                          swarch_stepper};
