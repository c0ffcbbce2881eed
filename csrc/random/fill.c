#include "random/random.h"

static void words(const uint64_t key[3], uint64_t first, ptrdiff_t rows, uint64_t *out) {
    rv_streams streams;
    rv_seed(&streams, key, first, 0);
    for (ptrdiff_t row = 0; row < rows; row++) {
        RV_SIMD
        for (int i = 0; i < RV_LANES; i++) out[row * RV_LANES + i] = rv_next(&streams, i);
    }
}

const rv_random_api RV_NAME(rv_random) = {words};
