/* Codes each real token, given the guess. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_TOKEN_CODER_H
#define VD_CODEC_DEFLATE_TOKEN_CODER_H

#include "codec/deflate/guesser.h"

#define VD_GUESS_CLASSES 10U

/* Heat rises with each wrong guess and falls with each right one. While it is low, the bit that
 * says "right" has fixed odds, so a good model pays nothing for learning. */
#define VD_HEAT_STEP 1024U
#define VD_HEAT_HIGH 2048U
#define VD_HEAT_MOST 16384U

/* Starts zeroed. */
typedef struct vd_deflate_token_model {
    uint32_t heat;
    uint8_t history;                         /* a bit for each recent guess, set if it was wrong */
    uint8_t class_history[VD_GUESS_CLASSES]; /* the same, among the guesses of one class */
    vd_bit_model right[VD_GUESS_CLASSES][4][4];
    vd_bit_model is_literal[VD_GUESS_CLASSES][2];
    vd_bit_model is_listed[3];
    vd_bit_model is_candidate[6][3][3][6][3];
    vd_bit_model distance[32];
    vd_bit_model is_full[2];
    vd_number_model shortfall;
} vd_deflate_token_model;

/* Where the latest tokens start: a bit for each position. Encoders that index few positions mostly
 * copy from these. */
typedef struct vd_deflate_starts {
    uint64_t cleared; /* the number of words, from the start of the stream */
    uint64_t words[VD_DEFLATE_RING / 64];
} vd_deflate_starts;

static inline void vd_deflate_mark_start(vd_deflate_starts *starts, uint64_t position)
{
    while (starts->cleared <= position / 64) {
        memset(&starts->words[starts->cleared % VD_COUNT(starts->words)], 0, 64 * sizeof(uint64_t));
        starts->cleared += 64;
    }
    starts->words[position / 64 % VD_COUNT(starts->words)] |= UINT64_C(1) << position % 64;
}

bool vd_deflate_code_right_when_hot(vd_range *coder, vd_deflate_token_model *model, uint32_t guess,
                                    bool right);

/* Codes whether a guess is right. */
static VD_ALWAYS_INLINE bool vd_deflate_code_right(vd_range *coder, vd_deflate_token_model *model,
                                                   uint32_t guess, bool right)
{
    if (model->heat > VD_HEAT_HIGH)
        right = vd_deflate_code_right_when_hot(coder, model, guess, right);
    else
        right = vd_range_code(coder, model->heat == 0 ? 65535 : 65536 - 64, right);
    if (right)
        model->heat -= model->heat > 0;
    else
        model->heat = vd_min32(model->heat + VD_HEAT_STEP, VD_HEAT_MOST);
    return right;
}

/* Codes the token after a wrong guess at a position that is indexed and marked. Returns 0 if the
 * token does not fit the text. */
vd_token vd_deflate_code_correction(vd_range *coder, vd_deflate_token_model *model,
                                    const vd_deflate_index *index, const vd_deflate_starts *starts,
                                    uint64_t position, uint32_t guess, vd_token token);

#endif
