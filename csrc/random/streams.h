/* Independent SFC64 streams side by side, one for each vector lane, and draws from them.
 *
 * SFC64 is Chris Doty-Humphrey's generator, the one in numpy.random.SFC64. No draw rejects, so
 * each takes a fixed number of words and a stream's values do not depend on its neighbours. */
#ifndef RV_STREAMS_H
#define RV_STREAMS_H

#include "simd/vmath.h"

enum { RV_LANES = 128 };

typedef struct {
    uint64_t a[RV_LANES], b[RV_LANES], c[RV_LANES], counter[RV_LANES];
} rv_streams;

RV_INLINE uint64_t rv_next(rv_streams *s, int lane) {
    const uint64_t a = s->a[lane], b = s->b[lane], c = s->c[lane];
    const uint64_t word = a + b + s->counter[lane]++;
    s->a[lane] = b ^ (b >> 11);
    s->b[lane] = c + (c << 3);
    s->c[lane] = ((c << 24) | (c >> 40)) + word;
    return word;
}

/* Output `position` of SplitMix64 started at `seed`; distinct positions give distinct words. */
RV_INLINE uint64_t rv_splitmix(uint64_t seed, uint64_t position) {
    uint64_t z = seed + (position + 1) * 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
}

/* Give lane i stream number `first + i` of the family that `key` names. With `paired`, lanes 2i
 * and 2i + 1 share a stream. */
static inline void rv_seed(rv_streams *s, const uint64_t key[3], uint64_t first, int paired) {
    for (int i = 0; i < RV_LANES; i++) {
        const uint64_t stream = (first + (uint64_t)i) >> paired;
        s->a[i] = rv_splitmix(key[0], stream);
        s->b[i] = rv_splitmix(key[1], stream);
        s->c[i] = rv_splitmix(key[2], stream);
        s->counter[i] = 1;
    }
    for (int round = 0; round < 12; round++) {
        RV_SIMD
        for (int i = 0; i < RV_LANES; i++) rv_next(s, i);
    }
}

/* The top 52 bits as a number strictly between 0 and 1, symmetric about one half. */
RV_INLINE double rv_unit(uint64_t word) {
    return rv_from_bits((word >> 12) | 0x3ff0000000000000ULL) - (1 - 0x1p-53);
}

/* x with its sign flipped by the lowest bit of `word`, which rv_unit does not use. */
RV_INLINE double rv_random_sign(double x, uint64_t word) {
    return rv_from_bits(rv_bits(x) ^ (word << 63));
}

/* Each function below draws once from each of the first `lanes` streams. */

static inline void rv_draw_uniform(rv_streams *s, int lanes, double *out) {
    RV_SIMD
    for (int i = 0; i < lanes; i++) out[i] = rv_unit(rv_next(s, i));
}

/* Two independent standard normals, by Box and Muller. */
static inline void rv_draw_normals(rv_streams *s, int lanes, double *first, double *second) {
    /* Two loops, as for Student's t. Between them `second` holds the squared radius and a sign. */
    RV_SIMD
    for (int i = 0; i < lanes; i++) {
        const uint64_t size = rv_next(s, i);
        second[i] = rv_random_sign(-2 * rv_log(rv_unit(size)), size);
    }
    RV_SIMD
    for (int i = 0; i < lanes; i++) {
        const uint64_t turn = rv_next(s, i);
        const double radius = sqrt(fabs(second[i])), angle = rv_unit(turn);
        first[i] = rv_random_sign(radius * rv_sin_quarter(angle), turn);
        second[i] = copysign(radius * rv_sin_quarter(1 - angle), second[i]);
    }
}

/* Student's t of unit variance, by the trigonometric form of Bailey's polar method. */
static inline void rv_draw_student(rv_streams *s, int lanes, double nu, double *out) {
    const double power = -2 / nu;
    /* Two loops, because each is then short enough for iterations to overlap in the pipeline. */
    RV_SIMD
    for (int i = 0; i < lanes; i++) out[i] = power * rv_log(rv_unit(rv_next(s, i)));
    RV_SIMD
    for (int i = 0; i < lanes; i++) {
        const uint64_t turn = rv_next(s, i);
        const double radius = sqrt((nu - 2) * (rv_exp_unclamped(out[i]) - 1));
        out[i] = rv_random_sign(radius * rv_sin_quarter(rv_unit(turn)), turn);
    }
}

#endif
