#include "regime_garch/parts.h"

const rv_regime_api RV_NAME(rv_regime_garch) = {regime_workspace, regime_filter, regime_stepper};
