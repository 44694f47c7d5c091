/* Two builds of a made-up program, whose functions are the same but lie at different places. */
#ifndef TESTS_PROGRAM_H
#define TESTS_PROGRAM_H

#include "shift/fit/fit.h"
#include "shift/records.h"

typedef struct program_pair {
    vd_buffer old_version;
    vd_buffer new_version;
    vd_buffer spans; /* of vd_span: the true diagonals */
} program_pair;

/* Appends both builds to a pair that starts zeroed, after `old_gap` and `new_gap` zeros. */
void program_append(program_pair *pair, program_kind kind, uint64_t seed, size_t functions,
                    size_t old_gap, size_t new_gap);
/* Adds the span of NEW at `position` that follows OLD at `address`. */
void program_add_span(program_pair *pair, size_t position, size_t address, size_t length);
void program_free(program_pair *pair);

#endif
