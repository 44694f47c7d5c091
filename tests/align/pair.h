/* A pair of versions in memory, opened as the aligner and the planner take them. */
#ifndef TESTS_ALIGN_PAIR_H
#define TESTS_ALIGN_PAIR_H

#include "base/buffer.h"
#include "base/cache.h"

/* Starts zeroed, apart from OLD. */
typedef struct test_pair {
    vd_buffer old_version;
    vd_buffer new_version;
    vdiff_context *context;
    vd_cache cache; /* of OLD */
    uint8_t *padded;
    const uint8_t *target; /* NEW, with zeros around it */
} test_pair;

/* Each appends to NEW. */
void pair_copy(test_pair *pair, size_t address, size_t length);
void pair_noise(test_pair *pair, uint64_t seed, size_t length);

/* Once NEW is complete. */
void pair_open(test_pair *pair);
void pair_close(test_pair *pair);

#endif
