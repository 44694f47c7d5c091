/* Guessing ahead on other threads, which changes no result.
 *
 * Where all positions are indexed, a guess depends only on the text, the position and the carry.
 * So a thread can parse a chunk on its own, as if every guess were right. It does not know where
 * the first token starts, but two parses of one text soon fall into step. The thread that follows
 * the real tokens takes over these guesses wherever it stands on the same position with no carry,
 * and otherwise guesses for itself. */
#ifndef VD_CODEC_DEFLATE_SPECULATION_H
#define VD_CODEC_DEFLATE_SPECULATION_H

#include "codec/deflate/guesser.h"

#define VD_DEFLATE_CHUNK (128 * VD_KIB)
/* A chunk's parse starts this much early, to be in step when the chunk begins. */
#define VD_DEFLATE_RUN_UP 2048U
/* Marks a guess that was made with no carry. */
#define VD_GUESS_FRESH (UINT32_C(1) << 31)

typedef struct vd_deflate_chunk {
    uint64_t position; /* of guess number `next` */
    size_t next;
    size_t count;
    bool in_step;
    uint32_t last_carry;
    uint32_t guesses[VD_DEFLATE_CHUNK + VD_DEFLATE_RUN_UP];
} vd_deflate_chunk;

/* Guesses at least up to `end`, which is at most a chunk beyond `start`. */
static inline void vd_deflate_speculate(vd_deflate_chunk *chunk, vd_deflate_guesser *guesser,
                                        uint64_t start, uint64_t end)
{
    uint64_t position = vd_saturating_sub(start, VD_DEFLATE_RUN_UP);
    size_t count = 0;
    chunk->position = position;
    while (position < end) {
        const uint32_t fresh = guesser->carry == 0 ? VD_GUESS_FRESH : 0;
        const uint32_t guess = vd_deflate_guess(guesser, position);
        chunk->guesses[count++] = guess | fresh;
        position += vd_token_length(vd_guess_token(guess));
    }
    chunk->next = 0;
    chunk->count = count;
    chunk->in_step = false;
    chunk->last_carry = guesser->carry;
}

/* What vd_deflate_guess() would give, at a position before the chunk's end. Clear `in_step` after a
 * wrong guess or a stored block. */
static inline uint32_t vd_deflate_chunk_guess(vd_deflate_chunk *chunk, vd_deflate_guesser *guesser,
                                              uint64_t position)
{
    if (!chunk->in_step) {
        while (chunk->position < position)
            chunk->position += vd_token_length(vd_guess_token(chunk->guesses[chunk->next++]));
        if (chunk->position != position || guesser->carry != 0 ||
            (chunk->guesses[chunk->next] & VD_GUESS_FRESH) == 0)
            return vd_deflate_guess(guesser, position);
        chunk->in_step = true;
    }
    const uint32_t guess = chunk->guesses[chunk->next++] & ~VD_GUESS_FRESH;
    chunk->position += vd_token_length(vd_guess_token(guess));
    if (chunk->next == chunk->count)
        guesser->carry = chunk->last_carry;
    return guess;
}

#endif
