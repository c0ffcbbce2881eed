/* The linear Gaussian model that holds given the mixture's components.
 *
 * sigma2 times the precision matrix of x is tridiagonal, with -phi beside the diagonal. Eliminating
 * its rows in order is the Kalman filter in information form, and substituting back with noise is
 * backward sampling. Here each span is eliminated apart from its last date, its joint. That couples
 * every date to the joint before its span, and leaves a small tridiagonal system in the joints. */
#include "mcmc/draws.h"

enum { COLUMNS = 1 + MAX_MEANS, ROWS_IN_A_PRODUCT = 32 };

/* For each span: the row about to be eliminated, and what the earlier joint has received. A pivot
 * is the ratio of two successive minors, whose own recursion does not wait for a division. */
typedef struct {
    double minor[SPANS], last_minor[SPANS], coupling[SPANS], right[COLUMNS][SPANS];
    double joint_diagonal[SPANS], joint_right[COLUMNS][SPANS];
    double forms[COLUMNS * (COLUMNS + 1) / 2][SPANS];
} front;

/* The eliminated rows, kept for substituting back. */
typedef struct {
    double *inverse, *coupling, *right;
} factors;

typedef struct {
    double log_determinant, forms[COLUMNS][COLUMNS]; /* u' A^-1 v for the columns u and v */
} eliminated;

/* Column k's share of one row, where its entry is `value` and those before it are a, b and c. */
RV_INLINE void eliminate_column(front *f, int j, int k, double value, double a, double b, double c,
                                double inverse, double coupling, double phi) {
    const double solved = value * inverse;
    const int first = k * (k + 1) / 2;
    f->right[k][j] = phi * solved;
    f->joint_right[k][j] -= coupling * solved;
    f->forms[first + k][j] += solved * value;
    if (k > 0) f->forms[first][j] += solved * a;
    if (k > 1) f->forms[first + 1][j] += solved * b;
    if (k > 2) f->forms[first + 2][j] += solved * c;
}

RV_INLINE void eliminate_spans(const chain *c, int columns, const double *const *right, double phi,
                               double sigma2, const factors *keep, front *f, eliminated *out) {
    const double phi2 = phi * phi, *precision = c->precision;
    const double *r0 = right[0], *r1 = right[1], *r2 = right[2], *r3 = right[3];
    for (int j = 0; j < SPANS; j++) {
        f->minor[j] = 1;
        f->last_minor[j] = j ? 0 : 1;
        f->coupling[j] = j ? -phi : 0;
    }
    for (ptrdiff_t first = 0; first < c->rows - 1; first += ROWS_IN_A_PRODUCT) {
        const ptrdiff_t last =
            first + ROWS_IN_A_PRODUCT < c->rows - 1 ? first + ROWS_IN_A_PRODUCT : c->rows - 1;
        for (ptrdiff_t i = first * SPANS; i < last * SPANS; i += SPANS) {
            RV_SIMD
            for (int j = 0; j < SPANS; j++) {
                const double minor = f->minor[j], diagonal = 1 + phi2 + sigma2 * precision[i + j];
                const double next = diagonal * minor - phi2 * f->last_minor[j];
                const double inverse = minor / next, coupling = f->coupling[j];
                const double onward = coupling * inverse;
                f->minor[j] = next, f->last_minor[j] = minor;
                /* The coupling decays, and would become a slow subnormal number. */
                f->coupling[j] = fabs(coupling) > 1e-60 ? phi * onward : 0;
                f->joint_diagonal[j] -= coupling * onward;
                const double v0 = r0[i + j] + f->right[0][j];
                const double v1 = columns > 1 ? r1[i + j] + f->right[1][j] : 0;
                const double v2 = columns > 2 ? r2[i + j] + f->right[2][j] : 0;
                const double v3 = columns > 3 ? r3[i + j] + f->right[3][j] : 0;
                eliminate_column(f, j, 0, v0, 0, 0, 0, inverse, coupling, phi);
                if (columns > 1) eliminate_column(f, j, 1, v1, v0, 0, 0, inverse, coupling, phi);
                if (columns > 2) eliminate_column(f, j, 2, v2, v0, v1, 0, inverse, coupling, phi);
                if (columns > 3) eliminate_column(f, j, 3, v3, v0, v1, v2, inverse, coupling, phi);
                if (keep) {
                    keep->inverse[i + j] = inverse;
                    keep->coupling[i + j] = coupling;
                    keep->right[i + j] = v0;
                }
            }
        }
        double total = 0;
        RV_SIMD_SUM(total)
        for (int j = 0; j < SPANS; j++) {
            total += rv_log(f->minor[j]);
            f->last_minor[j] /= f->minor[j];
            f->minor[j] = 1;
        }
        out->log_determinant += total;
    }
}

RV_INLINE void eliminate_joints(const chain *c, int columns, const double *const *right, double phi,
                                double sigma2, const factors *keep, const front *f,
                                eliminated *out) {
    const ptrdiff_t row = c->length - SPANS;
    double inverse = 0, product = 1, values[COLUMNS] = {0};
    for (int j = 0; j < SPANS; j++) {
        const int is_last = j == SPANS - 1;
        const double coupling = f->coupling[j], link = coupling * inverse;
        const double own = 1 + phi * phi * (1 - f->last_minor[j]) + sigma2 * c->precision[row + j];
        const double diagonal =
            own + (is_last ? -phi * phi : f->joint_diagonal[j + 1]) - coupling * coupling * inverse;
        inverse = 1 / diagonal;
        product *= diagonal;
        for (int k = 0; k < columns; k++) {
            const double received = f->right[k][j] + (is_last ? 0 : f->joint_right[k][j + 1]);
            values[k] = right[k][row + j] + received - link * values[k];
            for (int l = 0; l <= k; l++)
                out->forms[k][l] +=
                    values[k] * values[l] * inverse + f->forms[k * (k + 1) / 2 + l][j];
        }
        if (keep) {
            keep->inverse[row + j] = inverse;
            keep->coupling[row + j] = coupling;
            keep->right[row + j] = values[0];
        }
    }
    out->log_determinant += rv_log(product);
}

RV_INLINE eliminated eliminate(const chain *c, int columns, const double *const *right, double phi,
                               double sigma2, const factors *keep) {
    _Alignas(64) front f = {.minor = {0}};
    eliminated out = {0};
    eliminate_spans(c, columns, right, phi, sigma2, keep, &f, &out);
    eliminate_joints(c, columns, right, phi, sigma2, keep, &f, &out);
    return out;
}

regression sv_regress(chain *c, int with_means) {
    regression r = {.columns = 1};
    const double *columns[COLUMNS] = {c->target}, *precision = c->precision;
    const double *const candidates[] = {c->observed, c->s, c->level};
    const int params[] = {RV_MU, RV_GAP, RV_GAMMA};
    const int wanted[] = {with_means, with_means && c->model.regimes, c->model.levels};
    for (int k = 0; k < MAX_MEANS; k++) {
        if (!wanted[k]) continue;
        columns[r.columns] = candidates[k];
        r.param[r.columns++] = params[k];
    }
    double *const *free = c->scratch;
    for (int k = 0; k < r.columns; k++) {
        const double *column = columns[k];
        r.weighted[k] = precision;
        if (column != c->observed) {
            double *weighted = *free++;
            RV_SIMD
            for (ptrdiff_t i = 0; i < c->length; i++) weighted[i] = precision[i] * column[i];
            r.weighted[k] = weighted;
        }
        for (int l = 0; l <= k; l++) r.gram[k][l] = rv_dot(r.weighted[k], columns[l], c->length);
    }
    return r;
}

integral sv_integrate(const chain *c, const regression *r, double phi, double sigma2) {
    const double *const *right = r->weighted;
    /* A compilation for each number of columns, so that the loops over them disappear. */
    const eliminated e = r->columns <= 1   ? eliminate(c, 1, right, phi, sigma2, NULL)
                         : r->columns == 2 ? eliminate(c, 2, right, phi, sigma2, NULL)
                         : r->columns == 3 ? eliminate(c, 3, right, phi, sigma2, NULL)
                                           : eliminate(c, 4, right, phi, sigma2, NULL);
    const int size = r->columns - 1;
    integral dist = {0};
    for (int k = 0; k < size; k++) {
        double *row = dist.factor + k * size;
        dist.whitened[k] = r->gram[k + 1][0] - sigma2 * e.forms[k + 1][0];
        for (int l = 0; l <= k; l++)
            row[l] = r->gram[k + 1][l + 1] - sigma2 * e.forms[k + 1][l + 1];
        add_normal_prior(c, r->param[k + 1], row + k, dist.whitened + k);
    }
    dist.loglik =
        factorise(size, dist.factor, dist.whitened) +
        0.5 * (rv_log(1 - phi * phi) - e.log_determinant - r->gram[0][0] + sigma2 * e.forms[0][0]);
    return dist;
}

static void substitute(const chain *c, const factors *f, double phi, double sigma2, double *x) {
    const ptrdiff_t row = c->length - SPANS;
    const double *noise = c->noise;
    double earlier[SPANS + 1] = {0}, pull = 0;
    for (int j = SPANS - 1; j >= 0; j--) {
        const ptrdiff_t i = row + j;
        const double mean = (sigma2 * f->right[i] - pull) * f->inverse[i];
        earlier[j + 1] = x[i] = mean + sqrt(sigma2 * f->inverse[i]) * noise[i];
        pull = f->coupling[i] * x[i];
    }
    const double *inverse = f->inverse, *coupling = f->coupling, *right = f->right;
    for (ptrdiff_t at = row - SPANS; at >= 0; at -= SPANS) {
        RV_SIMD
        for (int j = 0; j < SPANS; j++) {
            const ptrdiff_t i = at + j;
            const double known = sigma2 * right[i] - coupling[i] * earlier[j];
            const double shock = sqrt(sigma2 * inverse[i]) * noise[i];
            x[i] = (known + phi * x[i + SPANS]) * inverse[i] + shock;
        }
    }
}

void sv_draw_path(chain *c, const regression *r, const integral *dist, double *params, double *x) {
    const double phi = params[RV_PHI], sigma2 = params[RV_SIGMA2];
    double changes[MAX_MEANS], *left = c->scratch[0]; /* which is the weighted target */
    draw_from_factor(c, r->columns - 1, dist->factor, dist->whitened, changes);
    for (int k = 1; k < r->columns; k++) {
        params[r->param[k]] += changes[k - 1];
        rv_add_scaled(left, -changes[k - 1], r->weighted[k], c->length);
    }
    const factors kept = {c->scratch[1], c->scratch[2], left};
    const double *right[COLUMNS] = {left};
    eliminate(c, 1, right, phi, sigma2, &kept);
    sv_fill_normals(c, c->noise, c->length);
    substitute(c, &kept, phi, sigma2, x);
}
