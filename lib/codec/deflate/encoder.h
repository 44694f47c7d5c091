/* The numbers that describe an encoder to the model. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_ENCODER_H
#define VD_CODEC_DEFLATE_ENCODER_H

#include "codec/range.h"

typedef enum vd_deflate_strategy {
    /* These index some positions only, so each guess depends on all the tokens before it. */
    VD_STRATEGY_GREEDY,   /* zlib 1 to 3, Go 2 and 3, zlib-ng 1 to 4 */
    VD_STRATEGY_SKIPPING, /* Go 1 */
    /* These index every position. */
    VD_STRATEGY_LAZY,           /* zlib and Go 4 to 9, zlib-ng 7 to 9 */
    VD_STRATEGY_EXTENDING,      /* zlib-ng 5 and 6 */
    VD_STRATEGY_WEIGHING,       /* libdeflate 2 to 7 */
    VD_STRATEGY_WEIGHING_TWICE, /* libdeflate 8 and 9 */
    VD_STRATEGY_END
} vd_deflate_strategy;

typedef enum vd_deflate_hash {
    VD_HASH_ZLIB,
    VD_HASH_CHROMIUM,
    VD_HASH_GO,
    VD_HASH_SNAPPY, /* also Go's level 1 and libdeflate */
    VD_HASH_GOLDEN, /* zlib-ng */
    VD_HASH_END
} vd_deflate_hash;

typedef enum vd_deflate_likeness {
    VD_UNLIKE_ZLIB,
    VD_LIKE_ZLIB,       /* only a chain's first match may lie at `reach`, and none at position 0 */
    VD_LIKE_ZLIB_AFRESH /* nor any up to the start of the piece: full flushes, pigz -i */
} vd_deflate_likeness;

#define VD_DEFLATE_MOST_HASH_BITS 17U

/* Every field is a uint32_t, so that one loop codes them and memcmp() compares them. */
typedef struct vd_deflate_encoder {
    uint32_t strategy;
    uint32_t hash;
    uint32_t hash_bits;
    uint32_t shortest;  /* match */
    uint32_t far;       /* a match of the shortest length is dropped beyond this distance */
    uint32_t reach;     /* the greatest distance */
    uint32_t like_zlib; /* a vd_deflate_likeness */
    uint32_t good;      /* after a match this long, look ahead with a quarter of the steps */
    uint32_t lazy;      /* look ahead only below this; if greedy, index inside matches up to this */
    uint32_t nice;      /* stop searching at this length */
    uint32_t chain;     /* the most steps of a search */
    uint32_t index_last; /* 1: a greedy encoder indexes the last byte of a longer match */
    uint32_t piece;      /* no match crosses a multiple of this; 0 for none */
} vd_deflate_encoder;

#define VD_DEFLATE_ENCODER_FIELDS (sizeof(vd_deflate_encoder) / sizeof(uint32_t))

/* zlib's default level, which stands before the first stream. */
extern const vd_deflate_encoder vd_deflate_usual_encoder;

static inline bool vd_deflate_same_encoder(const vd_deflate_encoder *a, const vd_deflate_encoder *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline bool vd_deflate_indexes_all(const vd_deflate_encoder *encoder)
{
    return encoder->strategy >= VD_STRATEGY_LAZY;
}

/* Where the piece that holds a position ends, in a stream of `size` plain bytes. */
static inline uint64_t vd_deflate_piece_end(const vd_deflate_encoder *encoder, uint64_t position,
                                            uint64_t size)
{
    if (encoder->piece == 0)
        return size;
    return position + vd_min64(encoder->piece - position % encoder->piece, size - position);
}

typedef struct vd_deflate_encoder_model {
    vd_deflate_encoder current;
    vd_bit_model same;
    vd_bit_model same_field[VD_DEFLATE_ENCODER_FIELDS];
    vd_number_model field;
} vd_deflate_encoder_model;

/* Makes `next` the current encoder; it is NULL when decoding. False if a field is out of range. */
bool vd_deflate_code_encoder(vd_range *coder, vd_deflate_encoder_model *model,
                             const vd_deflate_encoder *next);

#endif
