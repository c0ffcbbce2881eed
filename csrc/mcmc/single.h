/* Elementary functions in single precision, which doubles the lanes of a vector. */
#ifndef RV_MCMC_SINGLE_H
#define RV_MCMC_SINGLE_H

#include "simd/vmath.h"

RV_INLINE uint32_t bits_of_single(float x) {
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

RV_INLINE float single_from_bits(uint32_t bits) {
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* The greater of two positive numbers. Their bits have the same order, and compare in one step. */
RV_INLINE float max_positive(float a, float b) {
    const int32_t i = (int32_t)bits_of_single(a), j = (int32_t)bits_of_single(b);
    return single_from_bits((uint32_t)(i > j ? i : j));
}

/* 2^x, within 4e-6, relative, where x is the greater of `power` and a negative `least`, and lies in
 * [-125, 127]. */
RV_INLINE float exp2_single(float power, float least) {
    const uint32_t i = bits_of_single(power), j = bits_of_single(least);
    const float x = single_from_bits(i < j ? i : j);
    const float rounder = 0x1.8p23f, biased = x + rounder, r = x - (biased - rounder);
    const float value =
        1 + r * (0.69312105f + r * (0.24022349f + r * (0.05592198f + r * 0.00966637f)));
    return single_from_bits(bits_of_single(value) + (bits_of_single(biased) << 23));
}

/* The log to base 2 of a positive, finite, normal x, within 4e-7, relative. */
RV_INLINE float log2_single(float x) {
    const uint32_t root_half = 0x3f3504f3, shifted = bits_of_single(x) + (0x3f800000 - root_half);
    const float m = single_from_bits((shifted & 0x007fffff) + root_half);
    const float s = (m - 1) / (m + 1), w = s * s;
    return (float)((int32_t)(shifted >> 23) - 127) +
           s * (2.88539032f + w * (0.96162847f + w * 0.59406158f));
}

#endif
