/* The likelihood with the latent state integrated out, at a set of parameters in each vector lane.
 *
 * This is the grid filter of csrc/filter, made quick enough to run at every step of a chain. It
 * works in single precision, and stores no transition matrix. For nodes x and y the chance of a
 * move is proportional to exp(-(y - phi x)^2 / (2 sigma2)), and
 *
 *     (y - phi x)^2 = phi (y - x)^2 + (1 - phi) y^2 - phi (1 - phi) x^2.
 *
 * So a move is a short symmetric convolution between two scalings. A negative phi first reflects
 * the nodes. */
#include "mcmc/chain.h"
#include "mcmc/single.h"

enum { LANES = RV_SV_LANES, TAPS = 4, DATES_IN_A_BLOCK = RV_SV_DATES_IN_A_BLOCK };
typedef float lanes[LANES];

#define EACH_LANE                                                                                  \
    RV_SIMD                                                                                        \
    for (int l = 0; l < LANES; l++)
#define LOG2_E 1.4426950408889634

/* A predicted distribution adds up to TOTAL. The floors keep products clear of subnormal numbers:
 * no mass is less than 2^-100 of the whole, and no density less than 2^-85. */
#define TOTAL 0x1p88f
#define LEAST_MASS 0x1p-12f
#define LEAST_POWER (-85.0f)
/* Moves of more standard deviations than this are left out. An outlier pulls a wide move further.
 */
#define LONGEST_MOVE(sigma) (5.3 + 1.2 * (sigma))
/* With leverage, a state that holds less than this share of the mass is dropped. */
#define LEAST_SHARE 0x1p-50f

typedef struct {
    lanes precision, height; /* exp -x, and the log to base 2 of its root */
    lanes arrive, stay;      /* the scaling after a convolution; that times the one before it */
} node;

typedef struct {
    int nodes, taps, regimes, reflects;
    node *node;
    lanes *tap, *centre, *mass[2], *moved[2]; /* `mass` has `nodes + TAPS` zeros on either side */
    lanes chance[2][2], rise[2], shrink[2];   /* a regime's share in `height` and `precision` */
    lanes negative, power, tail;
    lanes keep, origin, push, sharpness, reach; /* of a move with leverage, in nodes */
} filter;

ptrdiff_t sv_marginal_workspace(ptrdiff_t nodes) { return (13 * (nodes + TAPS) * LANES) / 2 + 8; }

static void lay_out(filter *f, double *memory) {
    const ptrdiff_t room = f->nodes + TAPS;
    lanes *at = (lanes *)rv_align(memory);
    memset(at, 0, (size_t)(13 * room) * sizeof *at);
    f->tap = at;
    f->mass[0] = at + 2 * room, f->mass[1] = at + 4 * room;
    f->moved[0] = at + 6 * room, f->moved[1] = at + 7 * room;
    f->centre = at + 8 * room;
    f->node = (node *)(at + 9 * room);
}

/* Fill lane l, with the stationary distribution as its prediction. */
static void prepare_lane(filter *f, int l, const rv_sv_point *p, int leverage) {
    const double phi = fabs(p->phi), step = p->spacing, unit = step * step / (2 * p->sigma2);
    const double free = leverage ? 1 - p->rho * p->rho : 1, spread = sqrt(0.5 * free / unit);
    /* The second factor is what the trapezoid rule adds, on average, to the sum of a move's
     * chances. */
    const double norm = 1 / (spread * sqrt(2 * RV_PI) * (1 + 2 * rv_exp(-RV_PI * RV_PI / unit)));
    const double start = sqrt(unit * (1 - phi * phi) / RV_PI);
    /* Reflection needs the mean of x in the middle. */
    const int origin = p->phi < 0 ? f->nodes / 2 : (int)p->below;
    const double shares[] = {p->p10 / (p->p01 + p->p10), p->p01 / (p->p01 + p->p10)};
    for (int j = origin - (int)p->below; j <= origin + (int)p->above; j++) {
        const double k = j - origin, square = unit * k * k * (1 - phi);
        const double arrive = leverage ? norm : norm * rv_exp(-square);
        node *n = f->node + j;
        n->precision[l] = (float)rv_exp(rv_min(-step * k, 60));
        n->height[l] = (float)(-0.5 * LOG2_E * step * k);
        n->arrive[l] = (float)arrive;
        n->stay[l] = (float)(leverage ? norm : arrive * rv_exp(phi * square));
        for (int r = 0; r < f->regimes; r++)
            f->moved[r][j][l] =
                (float)(shares[r] * start * rv_exp(-(1 + phi) * square) / arrive * (double)TOTAL);
    }
    for (int k = 0; k < f->nodes + TAPS; k++) {
        const double power = -unit * phi * k * k;
        f->tap[k][l] = power > -60 ? (float)rv_exp(power) : 0;
    }
    const double longest = LONGEST_MOVE(sqrt(p->sigma2)) * spread;
    const int taps = (int)rv_min(longest * sqrt(2 / (1 + phi)) - 0.5, f->nodes);
    if (taps > f->taps) f->taps = taps;
    f->reflects |= p->phi < 0;
    f->negative[l] = p->phi < 0;
    f->chance[0][0][l] = (float)(1 - p->p01), f->chance[0][1][l] = (float)p->p01;
    f->chance[1][0][l] = (float)p->p10, f->chance[1][1][l] = (float)(1 - p->p10);
    f->rise[1][l] = (float)(-0.5 * LOG2_E * p->gap);
    f->shrink[0][l] = 1, f->shrink[1][l] = (float)rv_exp(-p->gap);
    f->tail[l] = (float)p->tail, f->power[l] = p->tail > 0 ? (float)(0.5 + 0.5 / p->tail) : 0;
    f->keep[l] = (float)p->phi, f->origin[l] = (float)origin;
    f->push[l] = (float)(p->rho * sqrt(p->sigma2) / step);
    f->sharpness[l] = (float)(0.5 * LOG2_E / (spread * spread));
    f->reach[l] = (float)longest;
}

RV_INLINE float density(int heavy, float height, float square, float power) {
    const float exponent = heavy ? height - power * log2_single(1 + square) : height - square;
    return exp2_single(exponent, LEAST_POWER);
}

/* Move the regimes, weigh each state by the date's density, and scale for the convolution. `square`
 * is the squared residual in the units that `density` takes, at x = 0. `total` holds the last
 * date's sum, and receives this one's. */
RV_INLINE void weigh(const filter *f, int regimes, int heavy, const float *square, float *total) {
    const lanes *restrict from_low = (const lanes *)f->moved[0];
    const lanes *restrict from_high = (const lanes *)f->moved[1];
    lanes norm, sum;
    EACH_LANE norm[l] = TOTAL / total[l], sum[l] = 0;
    for (int r = 0; r < regimes; r++) {
        lanes *restrict mass = f->mass[r], a, b, own, rise, power;
        EACH_LANE {
            a[l] = norm[l] * f->chance[0][r][l], b[l] = norm[l] * f->chance[1][r][l];
            own[l] = square[l] * f->shrink[r][l], rise[l] = f->rise[r][l], power[l] = f->power[l];
        }
        for (int j = 0; j < f->nodes; j++) {
            const node *restrict n = f->node + j;
            EACH_LANE {
                const float predicted = regimes == 2
                                            ? a[l] * from_low[j][l] + b[l] * from_high[j][l]
                                            : norm[l] * from_low[j][l];
                const float height = regimes == 2 ? n->height[l] + rise[l] : n->height[l];
                const float joint =
                    predicted * density(heavy, height, own[l] * n->precision[l], power[l]);
                sum[l] += joint * n->arrive[l];
                mass[j][l] = max_positive(joint * n->stay[l], LEAST_MASS);
            }
        }
    }
    EACH_LANE total[l] = sum[l];
}

static void reflect(const filter *f, lanes *mass) {
    for (int j = 0, k = f->nodes - 1; j < k; j++, k--) {
        EACH_LANE {
            const float a = mass[j][l], b = mass[k][l];
            mass[j][l] = f->negative[l] > 0 ? b : a;
            mass[k][l] = f->negative[l] > 0 ? a : b;
        }
    }
}

/* Taps `first` to `first + TAPS`, added to `base`. */
RV_INLINE void add_taps(const filter *f, int first, const float *restrict in, const float *base,
                        float *out) {
    lanes w[TAPS];
    memcpy(w, f->tap + first, sizeof w);
    for (ptrdiff_t j = 0; j < f->nodes * LANES; j += LANES) {
        const float *down = in + j - first * LANES, *up = in + j + first * LANES;
        EACH_LANE {
            out[j + l] = base[j + l] + w[0][l] * (down[l] + up[l]) +
                         w[1][l] * (down[l - LANES] + up[l + LANES]) +
                         w[2][l] * (down[l - 2 * LANES] + up[l + 2 * LANES]) +
                         w[3][l] * (down[l - 3 * LANES] + up[l + 3 * LANES]);
        }
    }
}

static void convolve(const filter *f, int r) {
    float *in = f->mass[r][0], *out = f->moved[r][0];
    if (f->reflects) reflect(f, f->mass[r]);
    add_taps(f, 1, in, in, out);
    for (int first = 1 + TAPS; first <= f->taps; first += TAPS) add_taps(f, first, in, out, out);
}

/* With leverage each state's move has a centre of its own. `shock` is the standardised residual at
 * x = 0, and `total` the sum of the masses. */
static void scatter(const filter *f, int r, const float *shock, const float *total) {
    lanes *restrict out = f->moved[r], *restrict centres = f->centre, *restrict mass = f->mass[r];
    lanes least, own;
    EACH_LANE least[l] = LEAST_SHARE * total[l], own[l] = shock[l] * sqrtf(f->shrink[r][l]);
    for (int i = 0; i < f->nodes; i++) {
        EACH_LANE {
            const float precision = f->node[i].precision[l], tail = f->tail[l];
            const float square = own[l] * own[l] * precision;
            const float signal = own[l] * sqrtf(precision * (1 + tail) / (1 + tail * (square - 2)));
            centres[i][l] =
                f->origin[l] + f->keep[l] * ((float)i - f->origin[l]) + f->push[l] * signal;
            mass[i][l] = mass[i][l] > least[l] ? mass[i][l] : 0;
            out[i][l] = 0;
        }
    }
    for (int i = 0; i < f->nodes; i++) {
        lanes centre, weight, sharpness;
        int first = f->nodes, last = -1;
        const float top = (float)f->nodes;
        RV_PRAGMA(omp simd reduction(min : first) reduction(max : last))
        for (int l = 0; l < LANES; l++) {
            const float at = centres[i][l], above = at > -top ? at : -top;
            centre[l] = above < 2 * top ? above : 2 * top;
            weight[l] = mass[i][l], sharpness[l] = f->sharpness[l];
            const int away = (weight[l] == 0) << 20;
            const int low = (int)(centre[l] - f->reach[l] + 1) + away;
            const int high = (int)(centre[l] + f->reach[l]) - away;
            first = low < first ? low : first, last = high > last ? high : last;
        }
        for (int j = first > 0 ? first : 0; j <= last && j < f->nodes; j++) {
            EACH_LANE {
                const float distance = (float)j - centre[l];
                out[j][l] += weight[l] * exp2_single(-sharpness[l] * distance * distance, -100);
            }
        }
    }
}

/* What the filter needs of a block of dates, and the log of the factor that it leaves out. */
typedef struct {
    lanes square[DATES_IN_A_BLOCK], shock[DATES_IN_A_BLOCK];
} block;

static void observe_block(const rv_sv_marginal *m, const rv_sv_point *points,
                          const double *loadings, ptrdiff_t first, int count, block *out,
                          double *logs) {
    double mu[LANES], gamma[LANES], unit[LANES], tail[LANES], inverse[LANES];
    for (int l = 0; l < LANES; l++)
        mu[l] = points[l].mu, gamma[l] = points[l].gamma, tail[l] = points[l].tail;
    EACH_LANE {
        unit[l] = m->heavy ? tail[l] / (1 - 2 * tail[l]) : 0.5 * LOG2_E;
        inverse[l] = rv_exp(-0.5 * mu[l]), logs[l] = 0;
    }
    for (ptrdiff_t k = 0, t = first; k < count; k++, t++) {
        const double level = m->levels ? m->data.level[t] : 0, rounding = m->data.rounding[t];
        double residual[LANES];
        EACH_LANE residual[l] = m->data.change[t];
        for (int term = 0; term < m->terms; term++)
            EACH_LANE residual[l] -= loadings[term * LANES + l] * m->data.basis[term * m->size + t];
        if (m->levels) EACH_LANE inverse[l] = rv_exp(-0.5 * (mu[l] + gamma[l] * level));
        EACH_LANE {
            const double square = (residual[l] * residual[l] + rounding) * inverse[l] * inverse[l];
            out->square[k][l] = (float)rv_min(rv_max(unit[l] * square, 1e-25), 1e30);
            out->shock[k][l] = (float)rv_min(rv_max(residual[l] * inverse[l], -1e15), 1e15);
            logs[l] -= 0.5 * (mu[l] + gamma[l] * level);
        }
    }
}

static void filter_block(const filter *f, const rv_sv_marginal *m, const block *dates, int count,
                         float *total, double *logs) {
    double product[LANES];
    EACH_LANE product[l] = 1;
    for (int k = 0; k < count; k++) {
        const float *square = dates->square[k];
        if (f->regimes == 1)
            m->heavy ? weigh(f, 1, 1, square, total) : weigh(f, 1, 0, square, total);
        else
            m->heavy ? weigh(f, 2, 1, square, total) : weigh(f, 2, 0, square, total);
        for (int r = 0; r < f->regimes; r++)
            m->leverage ? scatter(f, r, dates->shock[k], total) : convolve(f, r);
        EACH_LANE product[l] *= (double)total[l] / (double)TOTAL;
    }
    EACH_LANE logs[l] += product[l] > 1e-300 && product[l] < 1e300 ? rv_log(product[l]) : -INFINITY;
}

void sv_marginal(const rv_sv_marginal *m, const rv_sv_point *points, const double *loadings,
                 double *loglik, double *by_block, double *memory) {
    filter f = {.regimes = 1 + m->regimes};
    for (int l = 0; l < LANES; l++) {
        const int nodes = (int)(points[l].below + points[l].above + 1) | 1;
        if (nodes > f.nodes) f.nodes = nodes;
    }
    lay_out(&f, memory);
    for (int l = 0; l < LANES; l++) prepare_lane(&f, l, points + l, m->leverage);
    lanes total;
    EACH_LANE total[l] = TOTAL, loglik[l] = 0;
    for (ptrdiff_t first = 0; first < m->size; first += DATES_IN_A_BLOCK) {
        const int count = (int)rv_min((double)(m->size - first), DATES_IN_A_BLOCK);
        double logs[LANES];
        block dates;
        observe_block(m, points, loadings, first, count, &dates, logs);
        filter_block(&f, m, &dates, count, total, logs);
        for (int l = 0; l < LANES; l++) loglik[l] += logs[l] += count * points[l].constant;
        if (by_block) memcpy(by_block + first / DATES_IN_A_BLOCK * LANES, logs, sizeof logs);
    }
}
