#include "diffusion/parts.h"

const rv_diffusion_api RV_NAME(rv_diffusion) = {
    .power_stepper = RV_NAME(diffusion_power_stepper),
    .table_stepper = RV_NAME(diffusion_table_stepper),
    .trace = RV_NAME(diffusion_trace),
    .power_means = RV_NAME(diffusion_power_means),
    .long_run_covariance = RV_NAME(diffusion_long_run),
    .cir_density = RV_NAME(diffusion_cir),
    .density_gap = RV_NAME(diffusion_density_gap),
};
