/* The raw words of the streams, so that each build can be checked against numpy's SFC64. */
#ifndef RV_RANDOM_H
#define RV_RANDOM_H

#include "random/streams.h"

typedef struct {
    /* `out` has `rows` rows of RV_LANES words, a column for each stream from `first` on. */
    void (*words)(const uint64_t key[3], uint64_t first, ptrdiff_t rows, uint64_t *out);
} rv_random_api;

RV_DISPATCH(rv_random_api, rv_random)

#endif
