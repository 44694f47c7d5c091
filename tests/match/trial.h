/* Running a finder over a text, and checking each answer against the interface. */
#ifndef TESTS_MATCH_TRIAL_H
#define TESTS_MATCH_TRIAL_H

#include "match/finder.h"

typedef struct trial {
    const vd_finder *finder;
    vd_text text;
    vd_search search;
    uint8_t *copy; /* of the text, with its padding */
    void *state;
    vd_match matches[VD_MAX_MATCHES]; /* of the last trial_find() */
    size_t count;
} trial;

/* The workspace and the text's padding are exactly as large as promised, and full of `dirt`. */
trial trial_start(vdiff_matcher matcher, vd_text text, vd_search search, uint8_t dirt);
/* Asserts that the matches are real and allowed, and returns the longest, or one of length 0. */
vd_match trial_find(trial *run, uint32_t position, uint32_t end);
void trial_free(trial *run);

/* For inner loops: libcheck's assertions make a system call even when they hold. */
#define require(condition, position)                                                               \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg("%s fails at position %u", #condition, (unsigned)(position));             \
    } while (0)

#endif
