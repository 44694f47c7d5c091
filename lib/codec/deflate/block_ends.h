/* Codes where blocks end. Most encoders follow one rule throughout. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_BLOCK_ENDS_H
#define VD_CODEC_DEFLATE_BLOCK_ENDS_H

#include "codec/deflate/block.h"
#include "codec/range.h"

/* A block is coded in parts, since its tokens must be held until its header is known. A part of
 * exactly this many tokens is followed by another. */
#define VD_DEFLATE_PART (UINT32_C(1) << 17)

typedef struct vd_deflate_rule {
    uint32_t tokens; /* the most in a part */
    bool like_gzip;  /* may end at any multiple of 4,096 tokens, by GNU gzip's test */
} vd_deflate_rule;

typedef struct vd_deflate_ends_model {
    vd_deflate_rule rule;
    uint32_t last_count; /* only for choosing a rule */
    vd_bit_model by_rule;
    vd_bit_model new_rule;
    vd_bit_model like_gzip;
    vd_number_model count;
} vd_deflate_ends_model;

#define VD_DEFLATE_FIRST_RULE ((vd_deflate_rule){16383, false})

/* Follows a part as its tokens come. */
typedef struct vd_deflate_part {
    vd_deflate_rule rule;
    uint64_t start;
    uint64_t stop; /* it ends with the token that reaches this position */
    uint32_t count;
    uint32_t weighed; /* tokens so far, for gzip's test */
    uint32_t matches;
    uint32_t distance_bits;
} vd_deflate_part;

/* Starts a part, whose tokens are given if encoding. `piece_end` is where a rule stops. False if
 * the corrections are not valid. */
bool vd_deflate_code_part(vd_range *coder, vd_deflate_ends_model *model, const vd_token *tokens,
                          uint32_t count, uint64_t start, uint64_t piece_end,
                          vd_deflate_part *part);
/* The count at which to ask again, unless `stop` comes first; the present count if it has ended.
 * `position` follows the last token. */
uint32_t vd_deflate_part_goal(vd_deflate_part *part, const vd_token *tokens, uint64_t position);

#endif
