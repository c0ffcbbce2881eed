/* Two quick estimators of the variance, which need no grid. */
#include "square_root/work.h"

/* The mean and the variance of the logarithm of a chi-square with one degree of freedom. */
#define LOG_CHI_MEAN (-1.2703628454614782)
#define LOG_CHI_VARIANCE (RV_PI * RV_PI / 2)

void root_kalman(rv_reversion step, const double *squares, ptrdiff_t n, double rounding,
                 const rv_kalman *out) {
    /* A linear update can overshoot zero, where the logarithm fails, so both passes have a floor.
     * The start is diffuse. */
    const double level = step.inflow / (1 - step.keep), least = 0.01 * level;
    double mean = level, error = 1e10 * level * level;
    for (ptrdiff_t t = 0; t < n; t++) {
        const double expected = mean + rounding, slope = 1 / expected;
        const double ratio = rv_max((squares[t] + rounding) * slope, 1e-12);
        const double weight = error / (error * slope * slope + LOG_CHI_VARIANCE);
        out->filtered[t] = rv_max(mean + weight * slope * (rv_log(ratio) - LOG_CHI_MEAN), least);
        out->filtered_error[t] = weight * LOG_CHI_VARIANCE;
        mean = step.inflow + step.keep * out->filtered[t];
        error = step.keep * step.keep * out->filtered_error[t] + step.noise * out->filtered[t];
    }
    /* `mean` and `error` are now those of the date after the last, given everything. */
    for (ptrdiff_t t = n - 1; t >= 0; t--) {
        const double now = out->filtered[t], warning = out->filtered_error[t];
        const double ahead = step.keep * step.keep * warning + step.noise * now;
        const double gain = step.keep * warning / ahead;
        mean = rv_max(now + gain * (mean - (step.inflow + step.keep * now)), least);
        error = warning * (step.noise * now / ahead) + gain * gain * error;
        out->smoothed[t] = mean, out->smoothed_error[t] = error;
    }
}

/* A running sum would lose a calm window's digits to the storm before it. So the dates are cut into
 * blocks as long as the window, which is then the tail of one block and the head of the next. */
void root_window_means(const double *values, ptrdiff_t n, ptrdiff_t before, ptrdiff_t after,
                       double *out) {
    const ptrdiff_t span = before + after + 1;
    for (ptrdiff_t start = 0; start < n; start += span) {
        double tail = 0, head = 0;
        for (ptrdiff_t t = start + span - 1; t >= start; t--) {
            if (t - before >= 0 && t - before < n) tail += values[t - before];
            if (t < n) out[t] = tail;
        }
        for (ptrdiff_t t = start; t < start + span && t < n; t++) {
            if (t > start && t + after < n) head += values[t + after];
            const ptrdiff_t low = t > before ? t - before : 0, high = t + after + 1;
            out[t] = (out[t] + head) / (double)((high < n ? high : n) - low);
        }
    }
}
