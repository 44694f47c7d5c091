/* The model of an encoder's parse: which token it writes at each position. Frozen by the format.
 *
 * It always goes on from the real token, so a wrong guess stays a local matter. */
#ifndef VD_CODEC_DEFLATE_GUESSER_H
#define VD_CODEC_DEFLATE_GUESSER_H

#include "codec/deflate/index.h"

/* Marks a guess that is a literal only because a better match starts after it. */
#define VD_GUESS_DEFERS (UINT32_C(1) << 30)

static inline vd_token vd_guess_token(uint32_t guess)
{
    return guess & ((UINT32_C(1) << 25) - 1);
}

/* Starts zeroed. */
typedef struct vd_deflate_guesser {
    /* The match that the last guess deferred to, or 0. Where all positions are indexed, a guess
     * depends on nothing else but the text and the position. */
    uint32_t carry;
    uint64_t piece_end;
    uint64_t known_position; /* of the last search ahead, by the extending strategy */
    vd_token known;
    uint64_t next_probe; /* of the skipping strategy */
    uint32_t skip;
    vd_deflate_index index;
} vd_deflate_guesser;

/* Starts at any position, as if after a wrong guess. */
void vd_deflate_guesser_start(vd_deflate_guesser *guesser, const vd_deflate_encoder *encoder,
                              const vd_deflate_text *text);
/* A token, perhaps with VD_GUESS_DEFERS. */
uint32_t vd_deflate_guess(vd_deflate_guesser *guesser, uint64_t position);

void vd_deflate_guesser_index_match(vd_deflate_guesser *guesser, uint64_t position,
                                    uint32_t length);

/* Follows each guess with the real token. */
static inline void vd_deflate_guesser_accept(vd_deflate_guesser *guesser, uint64_t position,
                                             vd_token token, bool guessed)
{
    if (!guessed)
        guesser->carry = 0;
    if (!vd_deflate_indexes_all(&guesser->index.encoder) && vd_token_is_match(token))
        vd_deflate_guesser_index_match(guesser, position, vd_token_length(token));
}

/* Passes over bytes of a stored block. */
void vd_deflate_guesser_pass(vd_deflate_guesser *guesser, uint64_t start, uint64_t end);

#endif
