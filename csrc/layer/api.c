#include "layer/parts.h"

const rv_layer_api RV_NAME(rv_layer_kernel) = {layer_filter, layer_usual_step, layer_stepper};
