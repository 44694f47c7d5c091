/* Two builds of a made-up program, whose functions are the same but lie at different places. */
#ifndef TESTS_PROGRAM_H
#define TESTS_PROGRAM_H

#include "shift/fit/fit.h"

/* What a function's body is made of. */
typedef enum program_kind {
    PROGRAM_X86_64,   /* calls, and operands relative to the instruction */
    PROGRAM_X86_32,   /* calls, and absolute operands */
    PROGRAM_AARCH64,  /* BL, and ADRP with ADD or LDR */
    PROGRAM_POINTERS, /* 64-bit pointers among plain numbers */
    PROGRAM_FORWARD,  /* records with an offset from themselves */
    PROGRAM_BACKWARD, /* records with the way back to something */
    PROGRAM_KINDS
} program_kind;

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
