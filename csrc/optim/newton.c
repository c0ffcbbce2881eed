/* Newton steps under linear constraints, which bring a start close to a maximum.
 *
 * Each step maximises a quadratic model within the constraints. Its curvature is minus the Hessian,
 * blended with the outer product of the scores as far as is needed to make it positive definite.
 * At a maximum on the boundary the Hessian need be definite only along that boundary, so the
 * constraints that held back the last step are made stiff first.
 *
 * Far from a maximum Newton steps fall short. So a search from afar begins with the outer product
 * alone, which also costs less, for as long as its steps gain about what they promise. */
#include "optim/newton.h"

#include "linear/cholesky.h"

typedef struct {
    int k, m; /* parameters and constraints */
    const rv_objective *objective;
    const rv_region *constraints;
    double *slack, *multiplier, *held, *trial_multiplier; /* m each; `held` is 0 or 1 */
    double *stiff;    /* m: above zero for each constraint that the curvature treats as held */
    double *whitened; /* m by k */
    double *gram;     /* m by m */
    double *ascent, *point, *step, *trial;      /* k each */
    double *theta, *gradient, *hessian, *outer; /* the objective's own, where there is a basis */
} newton_work;

static newton_work lay_out(const rv_objective *objective, const rv_region *region, double *memory) {
    const int k = region->size, m = region->count, size = objective->size;
    newton_work c = {
        .k = k, .m = m, .objective = objective, .constraints = region, .slack = memory};
    c.multiplier = c.slack + m;
    c.held = c.multiplier + m;
    c.trial_multiplier = c.held + m;
    c.stiff = c.trial_multiplier + m;
    c.whitened = c.stiff + m;
    c.gram = c.whitened + m * k;
    c.ascent = c.gram + m * m;
    c.point = c.ascent + k;
    c.step = c.point + k;
    c.trial = c.step + k;
    c.theta = c.trial + k, c.gradient = c.theta + size;
    c.hessian = c.gradient + size, c.outer = c.hessian + size * size;
    return c;
}

static double value_at(const newton_work *c, const double *x) {
    const int size = c->objective->size;
    const double *basis = c->constraints->basis;
    if (basis) memcpy(c->theta, c->constraints->origin, (size_t)size * sizeof(double));
    for (int i = 0; basis && i < c->k; i++) rv_add_scaled(c->theta, x[i], basis + i * size, size);
    return c->objective->value(c->objective->self, basis ? c->theta : x);
}

/* out = basis matrix basis' */
static void restrict_matrix(const newton_work *c, const double *matrix, double *out) {
    const int size = c->objective->size;
    const double *basis = c->constraints->basis;
    for (int i = 0; i < c->k; i++) {
        for (int j = 0; j < size; j++)
            c->theta[j] = rv_inner(basis + i * size, matrix + j * size, size);
        for (int j = 0; j < c->k; j++)
            out[i * c->k + j] = rv_inner(c->theta, basis + j * size, size);
    }
}

static void differentiate(const newton_work *c, rv_optimum *s, int scoring) {
    const rv_objective *f = c->objective;
    const double *basis = c->constraints->basis;
    if (basis) {
        f->derivatives(f->self, c->gradient, scoring ? NULL : c->hessian, c->outer);
        for (int i = 0; i < c->k; i++)
            s->gradient[i] = rv_inner(basis + i * f->size, c->gradient, f->size);
        restrict_matrix(c, c->outer, s->outer);
        if (!scoring) restrict_matrix(c, c->hessian, s->hessian);
    } else {
        f->derivatives(f->self, s->gradient, scoring ? NULL : s->hessian, s->outer);
    }
    for (int i = 0; scoring && i < c->k * c->k; i++) s->hessian[i] = -s->outer[i];
}

static double stiffness(const rv_optimum *s, int k, int i) {
    return s->outer[i * k + i] + fabs(s->hessian[i * k + i]) + 1e-6;
}

static int factorise(const newton_work *c, rv_optimum *s, double blend, double ridge) {
    const int k = c->k;
    for (int i = 0; i < k * k; i++)
        s->factor[i] = blend * s->outer[i] - (1 - blend) * s->hessian[i];
    for (int i = 0; i < k; i++) s->factor[i * k + i] += ridge * stiffness(s, k, i) + 1e-7;
    for (int row = 0; row < c->m; row++) {
        if (c->stiff[row] <= 0) continue;
        const double *normal = c->constraints->normals + row * k;
        double length = 0;
        for (int i = 0; i < k; i++) length += normal[i] * normal[i] / stiffness(s, k, i);
        for (int i = 0; i < k; i++)
            if (normal[i] != 0)
                rv_add_scaled(s->factor + i * k, 100 * normal[i] / length, normal, k);
    }
    return rv_cholesky(s->factor, k);
}

/* The least damping that works, or one more than that, since the least leaves a flat direction. */
static int choose_curvature(const newton_work *c, rv_optimum *s, int least) {
    static const double blends[] = {0, 0.02, 0.1, 0.3, 0.6, 1, 1, 1};
    static const double ridges[] = {1e-11, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-2, 1};
    const int last = sizeof blends / sizeof *blends - 1;
    for (int i = least; i <= last; i++) {
        if (!factorise(c, s, blends[i], ridges[i])) continue;
        if (i == least || i == last || factorise(c, s, blends[i + 1], ridges[i + 1])) return 1;
    }
    return 0;
}

/* Multipliers that put the whitened step exactly on every held constraint. */
static int solve_held(newton_work *c) {
    const int k = c->k;
    double *x = c->trial_multiplier;
    int n = 0, filled = 0;
    for (int a = 0; a < c->m; a++) {
        if (c->held[a] == 0) continue;
        x[n++] = -c->slack[a] - rv_inner(c->whitened + a * k, c->ascent, k);
        for (int b = 0; b < c->m; b++) /* the factor needs only the lower half */
            if (c->held[b] != 0)
                c->gram[filled++] =
                    b > a ? 0 : rv_inner(c->whitened + a * k, c->whitened + b * k, k);
    }
    if (!rv_cholesky(c->gram, n)) return 0;
    rv_solve_lower(c->gram, n, x);
    rv_solve_upper(c->gram, n, x);
    for (int a = c->m - 1; a >= 0; a--) x[a] = c->held[a] != 0 ? x[--n] : 0;
    return 1;
}

/* Move the multipliers towards the trial ones, releasing the first constraint whose own would turn
 * negative. Returns 1 on arrival. */
static int advance_multipliers(newton_work *c) {
    double share = 1;
    int released = -1;
    for (int a = 0; a < c->m; a++) {
        if (c->held[a] == 0 || c->trial_multiplier[a] >= 0) continue;
        const double room = c->multiplier[a] / (c->multiplier[a] - c->trial_multiplier[a]);
        if (room < share) share = room, released = a;
    }
    for (int a = 0; a < c->m; a++)
        c->multiplier[a] += share * (c->trial_multiplier[a] - c->multiplier[a]);
    if (released >= 0) c->held[released] = c->multiplier[released] = 0;
    return released < 0;
}

/* Set `point` to the feasible whitened step nearest to the free one, by Lawson and Hanson's method
 * on the dual problem. It starts from the last multipliers, whose constraints are likely to hold.
 */
static void project(newton_work *c) {
    const int k = c->k, m = c->m;
    for (int a = 0; a < m; a++) c->held[a] = c->multiplier[a] > 0;
    for (int solved = 0; !solved;) {
        if (solve_held(c)) {
            solved = advance_multipliers(c);
        } else {
            rv_fill(c->multiplier, 0, m);
            rv_fill(c->held, 0, m);
        }
    }
    for (int round = 0;; round++) {
        memcpy(c->point, c->ascent, (size_t)k * sizeof(double));
        for (int a = 0; a < m; a++)
            if (c->held[a] != 0) rv_add_scaled(c->point, c->multiplier[a], c->whitened + a * k, k);
        int worst = -1;
        double deepest = -1e-12;
        for (int a = 0; a < m; a++) {
            const double depth = c->slack[a] + rv_inner(c->whitened + a * k, c->point, k);
            if (c->held[a] == 0 && depth < deepest) deepest = depth, worst = a;
        }
        if (worst < 0 || round > 3 * m) return;
        c->held[worst] = 1;
        do {
            if (!solve_held(c)) return;
        } while (!advance_multipliers(c));
    }
}

/* Set `step`, and return the gain that the quadratic model expects of it. */
static double plan_step(newton_work *c, const rv_optimum *s, const double *theta) {
    const int k = c->k;
    const rv_region *rules = c->constraints;
    memcpy(c->ascent, s->gradient, (size_t)k * sizeof(double));
    rv_solve_lower(s->factor, k, c->ascent);
    for (int a = 0; a < c->m; a++) {
        double *row = c->whitened + a * k;
        memcpy(row, rules->normals + a * k, (size_t)k * sizeof(double));
        const double slack = rv_inner(row, theta, k) - rules->floors[a];
        rv_solve_lower(s->factor, k, row);
        const double scale = 1 / sqrt(rv_inner(row, row, k));
        for (int i = 0; i < k; i++) row[i] *= scale;
        c->slack[a] = slack * scale;
    }
    project(c);
    /* Should the projection have stopped early, go only as far as is feasible. */
    double share = 1;
    for (int a = 0; a < c->m; a++) {
        const double approach = -rv_inner(c->whitened + a * k, c->point, k),
                     slack = rv_max(c->slack[a], 0);
        if (approach > slack + 1e-8) share = rv_min(share, slack / approach);
    }
    for (int i = 0; i < k; i++) c->step[i] = c->point[i] *= share;
    rv_solve_upper(s->factor, k, c->step);
    return rv_inner(c->ascent, c->point, k) - 0.5 * rv_inner(c->point, c->point, k);
}

/* A stiff constraint that the step leaves has cut it short. Returns whether there was one. */
static int release(newton_work *c) {
    int found = 0;
    for (int a = 0; a < c->m; a++)
        if (c->stiff[a] > 0 && c->multiplier[a] <= 0) c->stiff[a] = 0, found = 1;
    return found;
}

/* Back off along `step` until the likelihood rises. Returns the share of it taken, or 0. */
static double search_line(newton_work *c, rv_optimum *s, double *theta) {
    const double slope = rv_inner(s->gradient, c->step, c->k);
    for (double share = 1; share > 1e-5;) {
        for (int i = 0; i < c->k; i++) c->trial[i] = theta[i] + share * c->step[i];
        const double loglik = value_at(c, c->trial), rise = loglik - s->loglik;
        if (rise > 0.05 * share * slope - c->objective->noise) {
            memcpy(theta, c->trial, (size_t)c->k * sizeof(double));
            s->loglik = loglik;
            return share;
        }
        share *= rv_min(rv_max(0.5 * share * slope / (share * slope - rise), 0.3), 0.6);
    }
    return 0;
}

void rv_newton(const rv_objective *objective, const rv_region *constraints, double *theta,
               double tolerance, int max_steps, int from_afar, rv_optimum *s, double *workspace) {
    newton_work c = lay_out(objective, constraints, workspace);
    rv_fill(c.multiplier, 0, c.m);
    s->loglik = value_at(&c, theta);
    s->gain = INFINITY;
    s->steps = 0;
    if (s->loglik == -INFINITY) return;
    int scoring = from_afar && max_steps > 0;
    differentiate(&c, s, scoring);
    /* With no step behind it, every constraint that the start lies on counts as holding it back. */
    for (int a = 0; a < c.m; a++)
        c.stiff[a] =
            rv_inner(constraints->normals + a * c.k, theta, c.k) - constraints->floors[a] < 1e-14;

    for (int damping = 0, stalls = 0;;) {
        if (!choose_curvature(&c, s, damping)) {
            s->gain = INFINITY;
            return;
        }
        s->gain = plan_step(&c, s, theta);
        if (release(&c)) continue;
        for (int i = 0; i < c.k; i++) s->ahead[i] = theta[i] + c.step[i];
        if (!scoring && (s->gain < tolerance || s->steps >= max_steps || stalls == 3)) return;
        const double before = s->loglik, share = search_line(&c, s, theta);
        /* At a kink, such as EGARCH has where a residual is zero, the gain never vanishes. */
        stalls = s->loglik - before < rv_max(0.1 * tolerance, 1e-7) ? stalls + 1 : 0;
        s->steps++;
        const int scored = scoring;
        scoring = scoring && s->gain > 3 && share == 1 && s->steps < max_steps &&
                  fabs(s->loglik - before - s->gain) < 0.5 * s->gain;
        if (scored && share == 0) value_at(&c, theta); /* back from the failed trial */
        if (scored || share > 0) differentiate(&c, s, scoring);
        /* A part of a step stops short of its constraints. */
        for (int a = 0; a < c.m; a++) c.stiff[a] = share < 1 ? 0 : c.multiplier[a];
        if (share == 0 && damping >= 6) return;
        damping = scored ? 0 : share == 0 ? damping + 3 : share < 0.2 ? 3 : 0;
    }
}
