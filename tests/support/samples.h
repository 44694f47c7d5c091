/* Seeded test data. A loop test's index is its seed, which libcheck prints with a failure. */
#ifndef TESTS_SAMPLES_H
#define TESTS_SAMPLES_H

#include "base/buffer.h"

/* Any value of `state` is a good seed. */
uint64_t random_next(uint64_t *state);
size_t random_below(uint64_t *state, size_t bound);

/* Each returns a buffer for the caller to free. */
vd_buffer sample_noise(uint64_t seed, size_t size);
/* Words from a small vocabulary, so it has repeats of every length. */
vd_buffer sample_text(uint64_t seed, size_t size);
/* `original` after some insertions, deletions, moves and changed bytes. */
vd_buffer sample_edit(uint64_t seed, const vd_buffer *original, size_t edits);

#endif
