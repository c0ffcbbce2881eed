/* The functions that make up the table. */
#ifndef RV_LAYER_PARTS_H
#define RV_LAYER_PARTS_H

#include "layer/layer.h"

#define layer_filter RV_NAME(layer_filter)
#define layer_usual_step RV_NAME(layer_usual_step)
#define layer_stepper RV_NAME(layer_stepper)

void layer_filter(const rv_layer_settings *settings, const rv_meetings *meetings, ptrdiff_t n,
                  const double *rates, const double *days, const rv_layer_output *out,
                  rv_layer *layer);
double layer_usual_step(double peak);
rv_stepper layer_stepper(const rv_layer_process *process);

#endif
