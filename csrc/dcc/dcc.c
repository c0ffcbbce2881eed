#include "dcc/dcc.h"

/* A number at each point. Matrices of them keep their lower triangle, by rows. */
typedef double lanes[DCC_POINTS];
#define EACH                                                                                       \
    RV_SIMD                                                                                        \
    for (int k = 0; k < DCC_POINTS; k++)

/* Added to the diagonal of R, so that two equal series leave it positive definite. */
#define RIDGE 1e-10

RV_INLINE int at(int i, int j) { return i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }

typedef struct {
    int size, seen; /* `order` lists the scores that were seen, and then the others */
    int *order;
    lanes *q, *factor;                /* the factor is of R, in that order */
    lanes *scale, *pivot, *white, *z; /* 1 / sqrt(diagonal of Q), and 1 / diagonal of the factor */
} work;

static ptrdiff_t workspace(int size) {
    return ((ptrdiff_t)size * (size + 1) + 4 * size + 1) * DCC_POINTS;
}

static void arrange(work *w, const double *scores) {
    int missing = w->size;
    w->seen = 0;
    for (int i = 0; i < w->size; i++) w->order[isnan(scores[i]) ? --missing : w->seen++] = i;
}

/* a . b over `count` entries. */
RV_INLINE void inner(lanes *a, lanes *b, int count, lanes sum) {
    EACH sum[k] = 0;
    for (int m = 0; m < count; m++) {
        EACH sum[k] += a[m][k] * b[m][k];
    }
}

static void factorise(const work *w) {
    for (int i = 0; i < w->size; i++) {
        lanes *row = w->factor + at(i, 0), sum;
        const double *own = w->q[at(w->order[i], w->order[i])];
        EACH w->scale[i][k] = rv_inverse_sqrt(own[k]);
        for (int j = 0; j < i; j++) {
            const double *q = w->q[at(w->order[i], w->order[j])];
            inner(row, w->factor + at(j, 0), j, sum);
            EACH row[j][k] = (q[k] * w->scale[i][k] * w->scale[j][k] - sum[k]) * w->pivot[j][k];
        }
        inner(row, row, i, sum);
        EACH {
            const double rest = 1 + RIDGE - sum[k];
            w->pivot[i][k] = rest > 1e-300 ? rv_inverse_sqrt(rest) : NAN;
            row[i][k] = rest * w->pivot[i][k];
        }
    }
}

/* The date's term. It fills `z`, where a missing score gets its expected value. */
static void observe(const work *w, const double *scores, double *term) {
    EACH term[k] = 0;
    for (int i = 0; i < w->size; i++) {
        inner(w->factor + at(i, 0), w->white, i < w->seen ? i : w->seen, w->z[i]);
        if (i >= w->seen) continue;
        const double score = scores[w->order[i]];
        EACH {
            const double white = (score - w->z[i][k]) * w->pivot[i][k];
            term[k] += rv_log(w->pivot[i][k]) + 0.5 * (score * score - white * white);
            w->white[i][k] = white, w->z[i][k] = score;
        }
    }
}

static void absorb(const work *w, const rv_dcc_problem *p, double *products) {
    for (int i = 0; i < w->size; i++) {
        for (int j = 0; j <= i; j++) {
            const int row = w->order[i], column = w->order[j], seen = w->seen;
            const double target = p->target[row * w->size + column];
            double *q = w->q[at(row, column)];
            lanes product = {0};
            if (j >= seen)
                inner(w->factor + at(i, seen), w->factor + at(j, seen), j + 1 - seen, product);
            EACH {
                product[k] += w->z[i][k] * w->z[j][k];
                q[k] = target + p->alpha[k] * (product[k] - target) + p->beta[k] * (q[k] - target);
            }
            products[row * w->size + column] += product[0];
            if (i != j) products[column * w->size + row] += product[0];
        }
    }
}

static void filter(const rv_dcc_problem *p, const rv_dcc_output *out, double *memory, int *order) {
    const int n = p->size, triangle = at(n, 0);
    lanes *q = (lanes *)rv_align(memory), *rows = q + 2 * triangle;
    work w = {n, 0, order, q, q + triangle, rows, rows + n, rows + 2 * n, rows + 3 * n};
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) rv_fill(q[at(i, j)], p->target[i * n + j], DCC_POINTS);
    rv_fill(out->products, 0, n * n);
    for (ptrdiff_t t = 0;; t++) {
        const ptrdiff_t kept = t - (p->dates - out->kept);
        for (int i = 0; kept >= 0 && i < n * n; i++)
            out->states[kept * n * n + i] = q[at(i / n, i % n)][0];
        if (t == p->dates) return;
        arrange(&w, p->scores + t * n);
        factorise(&w);
        observe(&w, p->scores + t * n, out->terms + t * DCC_POINTS);
        absorb(&w, p, out->products);
    }
}

/* As a sum of ramps, which needs no search. */
static void revalue(const double *knots, const double *values, const double *draws, ptrdiff_t n,
                    double *total) {
    enum { PIECE = 256 };
    for (ptrdiff_t first = 0; first < n; first += PIECE) {
        const ptrdiff_t last = n - first < PIECE ? n : first + PIECE;
        for (ptrdiff_t i = first; i < last; i++) total[i] += values[0];
        for (int k = 1; k < DCC_KNOTS; k++) {
            const double low = knots[k - 1], high = knots[k];
            const double slope = (values[k] - values[k - 1]) / (high - low);
            RV_SIMD
            for (ptrdiff_t i = first; i < last; i++)
                total[i] += slope * (rv_min(rv_max(draws[i], low), high) - low);
        }
    }
}

const rv_dcc_api RV_NAME(rv_dcc) = {workspace, filter, revalue};
