/* Codes a stream's blocks, given its plain bytes. It is written once for both directions: it reads
 * the real stream from a parser and encodes corrections, or decodes them and feeds a writer. It can
 * stop at any position, so the plain bytes need not all be there. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_STREAM_CODER_H
#define VD_CODEC_DEFLATE_STREAM_CODER_H

#include "codec/deflate/block_ends.h"
#include "codec/deflate/header_coder.h"
#include "codec/deflate/parser.h"
#include "codec/deflate/speculation.h"
#include "codec/deflate/token_coder.h"
#include "codec/deflate/writer.h"

/* All that a row of streams learns. */
typedef struct vd_deflate_models {
    vd_deflate_encoder_model encoder;
    vd_deflate_ends_model ends;
    vd_deflate_token_model tokens;
    vd_deflate_header_model headers;
    vd_bit_model kind[12][4];
    vd_bit_model is_last[4][2];
    vd_bit_model stored_size_kind[4];
    vd_number_model stored_size_change;
    uint16_t stored_size;
    vd_bit_model has_padding;
} vd_deflate_models;

typedef enum vd_deflate_place {
    VD_DEFLATE_BEFORE_BLOCK,
    VD_DEFLATE_IN_STORED,
    VD_DEFLATE_IN_PART,
    VD_DEFLATE_FINISHED
} vd_deflate_place;

/* One step of decoding reads fewer bytes of corrections than this. */
#define VD_DEFLATE_LONGEST_STEP (16 * VD_KIB)

typedef struct vd_deflate_stream_coder {
    /* Set by the owner: a parser if encoding, or else the other three. */
    vd_range coder;
    vd_deflate_parser *parser;
    vd_deflate_writer *writer;
    /* Called when under VD_DEFLATE_LONGEST_STEP bytes are left; NULL once there are no more. */
    vdiff_status (*refill)(void *user);
    void *user;

    /* The stream, or the corrections, are not valid. Failures in the parser show as this too. */
    bool invalid;
    vdiff_status status; /* of `refill` */
    uint64_t position;
    uint64_t misses;
    uint64_t last_miss; /* its position */

    vd_deflate_place place;
    unsigned last_kind;
    bool first_part;
    uint32_t stored_left;
    uint32_t real_count; /* of the part's tokens, if encoding */
    vd_deflate_block block;
    vd_deflate_part part;
    vd_deflate_models models;
    vd_deflate_starts starts;
    vd_deflate_guesser guesser;
    vd_token tokens[VD_DEFLATE_PART];
} vd_deflate_stream_coder;

/* Readies a zeroed coder for a row. */
void vd_deflate_stream_coder_init(vd_deflate_stream_coder *self);
/* Starts a stream. `encoder` is NULL when decoding. */
void vd_deflate_stream_coder_begin(vd_deflate_stream_coder *self, const vd_deflate_text *text,
                                   const vd_deflate_encoder *encoder);
/* Codes all that starts before `until`, and the rest too if that is the size. `chunk` is NULL, or
 * has guesses up to `until`. False once anything has failed. */
bool vd_deflate_stream_coder_run(vd_deflate_stream_coder *self, uint64_t until,
                                 vd_deflate_chunk *chunk);

#endif
