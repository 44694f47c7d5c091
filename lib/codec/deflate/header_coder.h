/* Codes whether a block is fixed or dynamic, and a dynamic one's header, given its tokens. An
 * encoder builds its codes from the counts of the symbols, so the same method gives the same
 * header, and one bit says so. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_HEADER_CODER_H
#define VD_CODEC_DEFLATE_HEADER_CODER_H

#include "codec/deflate/huffman.h"
#include "codec/range.h"

/* Starts zeroed. */
typedef struct vd_deflate_header_model {
    vd_deflate_builder builder;
    vd_bit_model is_dynamic[3];
    vd_bit_model is_predicted;
    vd_bit_model builder_models[4];
    vd_bit_model lengths_predicted;
    vd_bit_model lengths[16][16];
    vd_bit_model count_predicted[3];
    vd_bit_model run_predicted[2];
    vd_bit_model run[256];
    vd_bit_model small_lengths[8][8];
} vd_deflate_header_model;

/* Reads the block's type and header if encoding, or else sets them. False if they are not valid. */
bool vd_deflate_code_header(vd_range *coder, vd_deflate_header_model *model, const vd_token *tokens,
                            size_t count, vd_deflate_block *block);

#endif
