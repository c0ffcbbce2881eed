/* The functions behind the table in api.c; diffusion.h describes them. */
#ifndef RV_DIFFUSION_PARTS_H
#define RV_DIFFUSION_PARTS_H

#include "diffusion/diffusion.h"

rv_stepper RV_NAME(diffusion_power_stepper)(const rv_power_curves *curves);
rv_stepper RV_NAME(diffusion_table_stepper)(const rv_table_curves *curves);
void RV_NAME(diffusion_trace)(const rv_stepper *stepper, const double *rate, ptrdiff_t n,
                              double *drift, double *variance);
void RV_NAME(diffusion_power_means)(const rv_gmm_data *data, double gamma, double out[4]);
void RV_NAME(diffusion_long_run)(const rv_gmm_data *data, const double theta[4], ptrdiff_t lags,
                                 double out[16], double *work);
void RV_NAME(diffusion_cir)(const rv_cir_dist *dist, const double *level, ptrdiff_t n, double *out);
double RV_NAME(diffusion_density_gap)(const rv_density_data *data, const double *theta,
                                      double anchor, double *gradient, double *curvature,
                                      double *work);

#endif
