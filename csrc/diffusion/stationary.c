/* How far Ait-Sahalia's stationary density is from a given one.
 *
 * The density is proportional to exp(integral of 2 mu / v) / v. Integrals run over ln x, by the
 * trapezoid rule, so the derivatives are exact for the criterion as it is computed. */
#include "diffusion/parts.h"

enum { K = RV_DENSITY_PARAMETERS, ALPHAS = 4, BETAS = 4 };

/* Replace the integrand and its K derivatives, in rows, by their integrals from the node `from`.
 * Starting amid the data keeps the huge values near zero out of the sums that matter. */
static void integrate(double *rows, const double *log_node, ptrdiff_t size, ptrdiff_t from) {
    double first[K + 1];
    for (int i = 0; i <= K; i++) {
        first[i] = rows[i * size + from];
        rows[i * size + from] = 0;
    }
    for (ptrdiff_t way = -1; way <= 1; way += 2) {
        double last[K + 1], total[K + 1] = {0};
        memcpy(last, first, sizeof last);
        for (ptrdiff_t j = from + way; 0 <= j && j < size; j += way) {
            const double half = 0.5 * (log_node[j] - log_node[j - way]);
            for (int i = 0; i <= K; i++) {
                const double here = rows[i * size + j];
                rows[i * size + j] = total[i] += half * (here + last[i]);
                last[i] = here;
            }
        }
    }
}

/* Fill the integrand's rows, those of d ln v / d beta, and 1 / v. Returns whether v is positive. */
static int fill(const rv_density_data *data, const double *theta, double *rows, double *by_beta,
                double *inverse) {
    const ptrdiff_t size = data->size;
    const double *node = data->node, *log_node = data->log_node;
    const double a0 = theta[0], a1 = theta[1], a2 = theta[2], a3 = theta[3];
    const double b0 = theta[4], b1 = theta[5], b2 = theta[6], b3 = theta[7];
    double faults = 0;
    RV_SIMD_SUM(faults)
    for (ptrdiff_t j = 0; j < size; j++) {
        const double x = node[j], power = rv_exp(b3 * log_node[j]), v = b0 + b1 * x + b2 * power;
        const double w = 1 / v;
        faults += v > 1e-200 && v < 1e200 ? 0.0 : 1.0;
        inverse[j] = w;
        by_beta[j] = w;
        by_beta[size + j] = w * x;
        by_beta[2 * size + j] = w * power;
        by_beta[3 * size + j] = w * power * b2 * log_node[j];
    }
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) {
        const double x = node[j], w = 2 * inverse[j];
        rows[j] = w * (a3 + x * (a0 + x * (a1 + x * a2)));
        rows[size + j] = w * x;
        rows[2 * size + j] = w * x * x;
        rows[3 * size + j] = w * x * x * x;
        rows[4 * size + j] = w;
    }
    for (int i = 0; i < BETAS; i++) {
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++)
            rows[(5 + i) * size + j] = -rows[j] * by_beta[i * size + j];
    }
    return faults == 0;
}

/* Turn the first row from the integral into the density, and the others into dp / d theta. */
static void normalise(const rv_density_data *data, double *rows, const double *by_beta,
                      const double *inverse, double *mass) {
    const ptrdiff_t size = data->size;
    const double *log_node = data->log_node;
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) rows[j] += rv_log(inverse[j]);
    double peak = rows[0];
    for (ptrdiff_t j = 1; j < size; j++) peak = rv_max(rows[j], peak);
    RV_SIMD
    for (ptrdiff_t j = 1; j < size - 1; j++) mass[j] = log_node[j + 1] - log_node[j - 1];
    mass[0] = log_node[1] - log_node[0];
    mass[size - 1] = log_node[size - 1] - log_node[size - 2];
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) {
        /* Cut off at zero, since products with a tiny density would be slow subnormal numbers. */
        rows[j] = rows[j] - peak > -200 ? rv_exp(rv_max(rows[j] - peak, -200)) : 0;
        mass[j] *= 0.5 * data->node[j] * rows[j];
    }
    const double share = 1 / rv_sum(mass, size);
    rv_add_scaled(rows + 5 * size, -1, by_beta, BETAS * size);
    RV_SIMD
    for (ptrdiff_t j = 0; j < size; j++) rows[j] *= share;
    for (int i = 1; i <= K; i++) {
        double *row = rows + i * size;
        const double mean = share * rv_dot(mass, row, size);
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) row[j] = rows[j] * (row[j] - mean);
    }
}

/* The squared gaps. `rows` holds the density and its derivatives. */
static double gaps(const rv_density_data *data, const double *rows, double *gradient,
                   double *curvature, double *by_density) {
    const ptrdiff_t size = data->size;
    const double *by_theta = rows + size;
    double value = 0, jacobian[K];
    rv_fill(by_density, 0, size);
    for (ptrdiff_t row = 0; row < data->count; row++) {
        const double *smoother = data->smoother + row * size;
        const double gap = rv_dot(smoother, rows, size) - data->target[row];
        value += gap * gap;
        rv_add_scaled(by_density, 2 * gap, smoother, size);
        if (!curvature) continue;
        for (int i = 0; i < K; i++) jacobian[i] = rv_dot(smoother, by_theta + i * size, size);
        for (int i = 0; i < K; i++) rv_add_scaled(curvature + i * K, 2 * jacobian[i], jacobian, K);
    }
    for (int i = 0; i < K; i++) gradient[i] += rv_dot(by_density, by_theta + i * size, size);
    return value;
}

/* Add rows diag(weight) rows', for four rows, to the block of the curvature at `corner`. */
static void add_products(const double *rows, const double *weight, ptrdiff_t size, double *spare,
                         double *corner) {
    for (int i = 0; i < 4; i++) {
        RV_SIMD
        for (ptrdiff_t j = 0; j < size; j++) spare[j] = weight[j] * rows[i * size + j];
        for (int k = 0; k <= i; k++)
            corner[k * K + i] = corner[i * K + k] += rv_dot(spare, rows + k * size, size);
    }
}

/* The anchor's term. `work` holds six rows. */
static double euler_loss(const rv_density_data *data, const double *theta, double anchor,
                         const double *by_beta, const double *inverse, double *gradient,
                         double *curvature, double *work) {
    const ptrdiff_t size = data->size;
    const double *weight = data->weight, span = data->span;
    const double a0 = theta[0], a1 = theta[1], a2 = theta[2], a3 = theta[3];
    double *by_alpha = work, *first = work + ALPHAS * size, *second = first + size, value = 0;
    RV_SIMD_SUM(value)
    for (ptrdiff_t j = 0; j < size; j++) {
        const double x = data->node[j], drift = a0 + x * (a1 + x * a2) + a3 / x;
        const double excess = span * weight[j] * drift - data->changes[j];
        const double ratio = (data->squares[j] + drift * (excess - data->changes[j])) * inverse[j];
        value += ratio - weight[j] * rv_log(inverse[j]);
        first[j] = 2 * anchor * excess * inverse[j];
        second[j] = anchor * (weight[j] - ratio);
        by_alpha[j] = 1;
        by_alpha[size + j] = x;
        by_alpha[2 * size + j] = x * x;
        by_alpha[3 * size + j] = 1 / x;
    }
    for (int i = 0; i < ALPHAS; i++) gradient[i] += rv_dot(first, by_alpha + i * size, size);
    for (int i = 0; i < BETAS; i++)
        gradient[ALPHAS + i] += rv_dot(second, by_beta + i * size, size);
    if (curvature) {
        for (ptrdiff_t j = 0; j < size; j++) first[j] = anchor * weight[j];
        add_products(by_beta, first, size, second, curvature + ALPHAS * (K + 1));
        for (ptrdiff_t j = 0; j < size; j++) first[j] *= 2 * span * inverse[j];
        add_products(by_alpha, first, size, second, curvature);
    }
    return anchor * value;
}

double RV_NAME(diffusion_density_gap)(const rv_density_data *data, const double *theta,
                                      double anchor, double *gradient, double *curvature,
                                      double *work) {
    const ptrdiff_t size = data->size;
    double *by_beta = work + (K + 1) * size, *inverse = by_beta + BETAS * size;
    double *spare = inverse + size;
    rv_fill(gradient, 0, K);
    if (curvature) rv_fill(curvature, 0, K * K);
    if (!fill(data, theta, work, by_beta, inverse)) return INFINITY;
    integrate(work, data->log_node, size, size / 2);
    normalise(data, work, by_beta, inverse, spare);
    const double value = gaps(data, work, gradient, curvature, spare);
    return value + euler_loss(data, theta, anchor, by_beta, inverse, gradient, curvature, spare);
}
