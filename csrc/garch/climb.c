/* Newton steps under linear constraints, which bring a start close to a maximum.
 *
 * Each step maximises a quadratic model within the constraints. Its curvature is minus the Hessian,
 * blended with the outer product of the scores as far as is needed to make it positive definite.
 * At a maximum on the boundary the Hessian need be definite only along that boundary, so the
 * constraints that held back the last step are made stiff first. */
#include "garch/work.h"

typedef struct {
    int k, m; /* parameters and constraints */
    const rv_constraints *constraints;
    double *slack, *multiplier, *held, *trial_multiplier; /* m each; `held` is 0 or 1 */
    double *whitened;                                     /* m by k */
    double *gram;                                         /* m by m */
    double *ascent, *point, *step, *trial;                /* k each */
} climber;

ptrdiff_t garch_climb_workspace(int parameters, int constraints) {
    const ptrdiff_t k = parameters, m = constraints;
    return m * (4 + k + m) + 4 * k;
}

static climber lay_out(int k, const rv_constraints *constraints, double *memory) {
    const int m = constraints->count;
    climber c = {.k = k, .m = m, .constraints = constraints, .slack = memory};
    c.multiplier = c.slack + m;
    c.held = c.multiplier + m;
    c.trial_multiplier = c.held + m;
    c.whitened = c.trial_multiplier + m;
    c.gram = c.whitened + m * k;
    c.ascent = c.gram + m * m;
    c.point = c.ascent + k;
    c.step = c.point + k;
    c.trial = c.step + k;
    return c;
}

/* For vectors too short to gain from rv_dot. */
static double inner(const double *a, const double *b, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* Replace a symmetric matrix by its lower Cholesky factor; 0 if it is not positive definite. */
static int cholesky(double *a, int n) {
    for (int i = 0; i < n; i++) {
        double *row = a + i * n;
        for (int j = 0; j < i; j++) row[j] = (row[j] - inner(row, a + j * n, j)) / a[j * n + j];
        const double pivot = row[i] - inner(row, row, i);
        if (!(pivot > 1e-13 * row[i] && pivot < INFINITY)) return 0;
        row[i] = sqrt(pivot);
        for (int j = i + 1; j < n; j++) row[j] = 0;
    }
    return 1;
}

static void solve_lower(const double *factor, int n, double *x) {
    for (int i = 0; i < n; i++) x[i] = (x[i] - inner(factor + i * n, x, i)) / factor[i * n + i];
}

static void solve_upper(const double *factor, int n, double *x) {
    for (int i = n - 1; i >= 0; i--) {
        x[i] /= factor[i * n + i];
        for (int j = 0; j < i; j++) x[j] -= factor[i * n + j] * x[i];
    }
}

static double stiffness(const rv_summit *s, int k, int i) {
    return s->outer[i * k + i] + fabs(s->hessian[i * k + i]) + 1e-6;
}

static int factorise(const climber *c, rv_summit *s, double blend, double ridge) {
    const int k = c->k;
    for (int i = 0; i < k * k; i++)
        s->factor[i] = blend * s->outer[i] - (1 - blend) * s->hessian[i];
    for (int i = 0; i < k; i++) s->factor[i * k + i] += ridge * stiffness(s, k, i) + 1e-7;
    for (int row = 0; row < c->m; row++) {
        if (c->multiplier[row] <= 0) continue;
        const double *normal = c->constraints->normals + row * k;
        double length = 0;
        for (int i = 0; i < k; i++) length += normal[i] * normal[i] / stiffness(s, k, i);
        for (int i = 0; i < k; i++)
            rv_add_scaled(s->factor + i * k, 100 * normal[i] / length, normal, k);
    }
    return cholesky(s->factor, k);
}

/* The least damping that works, or one more than that, since the least leaves a flat direction. */
static int choose_curvature(const climber *c, rv_summit *s, int least) {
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
static int solve_held(climber *c) {
    const int k = c->k;
    double *x = c->trial_multiplier;
    int n = 0, filled = 0;
    for (int a = 0; a < c->m; a++) {
        if (c->held[a] == 0) continue;
        x[n++] = -c->slack[a] - inner(c->whitened + a * k, c->ascent, k);
        for (int b = 0; b < c->m; b++)
            if (c->held[b] != 0)
                c->gram[filled++] = inner(c->whitened + a * k, c->whitened + b * k, k);
    }
    if (!cholesky(c->gram, n)) return 0;
    solve_lower(c->gram, n, x);
    solve_upper(c->gram, n, x);
    for (int a = c->m - 1; a >= 0; a--) x[a] = c->held[a] != 0 ? x[--n] : 0;
    return 1;
}

/* Move the multipliers towards the trial ones, releasing the first constraint whose own would turn
 * negative. Returns 1 on arrival. */
static int advance_multipliers(climber *c) {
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
 * on the dual problem. */
static void project(climber *c) {
    const int k = c->k, m = c->m;
    rv_fill(c->multiplier, 0, m);
    rv_fill(c->held, 0, m);
    for (int round = 0;; round++) {
        memcpy(c->point, c->ascent, (size_t)k * sizeof(double));
        for (int a = 0; a < m; a++)
            if (c->held[a] != 0) rv_add_scaled(c->point, c->multiplier[a], c->whitened + a * k, k);
        int worst = -1;
        double deepest = -1e-12;
        for (int a = 0; a < m; a++) {
            const double depth = c->slack[a] + inner(c->whitened + a * k, c->point, k);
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
static double plan_step(climber *c, const rv_summit *s, const double *theta) {
    const int k = c->k;
    const rv_constraints *rules = c->constraints;
    memcpy(c->ascent, s->gradient, (size_t)k * sizeof(double));
    solve_lower(s->factor, k, c->ascent);
    for (int a = 0; a < c->m; a++) {
        double *row = c->whitened + a * k;
        memcpy(row, rules->normals + a * k, (size_t)k * sizeof(double));
        const double slack = inner(row, theta, k) - rules->floors[a];
        solve_lower(s->factor, k, row);
        const double scale = 1 / sqrt(inner(row, row, k));
        for (int i = 0; i < k; i++) row[i] *= scale;
        c->slack[a] = slack * scale;
    }
    project(c);
    /* Should the projection have stopped early, go only as far as is feasible. */
    double share = 1;
    for (int a = 0; a < c->m; a++) {
        const double approach = -inner(c->whitened + a * k, c->point, k),
                     slack = rv_max(c->slack[a], 0);
        if (approach > slack + 1e-8) share = rv_min(share, slack / approach);
    }
    for (int i = 0; i < k; i++) c->step[i] = c->point[i] *= share;
    solve_upper(s->factor, k, c->step);
    return inner(c->ascent, c->point, k) - 0.5 * inner(c->point, c->point, k);
}

/* Back off along `step` until the likelihood rises. Returns the share of it taken, or 0. */
static double search_line(rv_garch_work *w, climber *c, rv_summit *s, double *theta) {
    const double slope = inner(s->gradient, c->step, c->k);
    const double noise = 1e-15 * (double)w->data.n;
    for (double share = 1; share > 1e-5;) {
        for (int i = 0; i < c->k; i++) c->trial[i] = theta[i] + share * c->step[i];
        const double loglik = garch_value(w, c->trial, NULL, NULL), rise = loglik - s->loglik;
        if (rise > 0.05 * share * slope - noise) {
            memcpy(theta, c->trial, (size_t)c->k * sizeof(double));
            s->loglik = loglik;
            return share;
        }
        share *= rv_min(rv_max(0.5 * share * slope / (share * slope - rise), 0.3), 0.6);
    }
    return 0;
}

void garch_climb(rv_garch_work *w, const rv_constraints *constraints, double *theta,
                 double tolerance, int max_steps, rv_summit *s, double *workspace) {
    climber c = lay_out(w->at.count, constraints, workspace);
    s->loglik = garch_value(w, theta, NULL, NULL);
    s->gain = INFINITY;
    s->steps = 0;
    if (s->loglik == -INFINITY) return;
    garch_derivatives(w, s->gradient, s->hessian, s->outer, NULL);
    /* With no step behind it, every constraint that the start lies on counts as holding it back. */
    for (int a = 0; a < c.m; a++)
        c.multiplier[a] =
            inner(constraints->normals + a * c.k, theta, c.k) - constraints->floors[a] < 1e-14;

    for (int damping = 0, stalls = 0;;) {
        if (!choose_curvature(&c, s, damping)) {
            s->gain = INFINITY;
            return;
        }
        s->gain = plan_step(&c, s, theta);
        for (int i = 0; i < c.k; i++) s->ahead[i] = theta[i] + c.step[i];
        if (s->gain < tolerance || s->steps >= max_steps || stalls == 3) return;
        const double before = s->loglik, share = search_line(w, &c, s, theta);
        /* At a kink, such as EGARCH has where a residual is zero, the gain never vanishes. */
        stalls = s->loglik - before < rv_max(0.1 * tolerance, 1e-7) ? stalls + 1 : 0;
        s->steps++;
        if (share > 0) garch_derivatives(w, s->gradient, s->hessian, s->outer, NULL);
        if (share < 1)
            rv_fill(c.multiplier, 0, c.m); /* the step stopped short of its constraints */
        if (share == 0 && damping >= 6) return;
        damping = share == 0 ? damping + 3 : share < 0.2 ? 3 : 0;
    }
}
