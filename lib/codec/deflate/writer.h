/* Writes blocks and tokens as the bits of a deflate stream. */
#ifndef VD_CODEC_DEFLATE_WRITER_H
#define VD_CODEC_DEFLATE_WRITER_H

#include "codec/deflate/block.h"
#include "codec/deflate/deflate.h"

typedef struct vd_deflate_code {
    uint32_t bits;
    uint32_t count;
} vd_deflate_code;

typedef struct vd_deflate_writer {
    vdiff_status status; /* the sink's first failure, after which all is dropped */
    vd_deflate_sink_fn sink;
    void *user;
    uint64_t bits; /* under a byte of them, between calls */
    uint32_t count;
    size_t filled;
    bool has_fixed_codes;
    vd_deflate_code end;
    vd_deflate_code slots[VD_TOKEN_SLOTS]; /* a length's has its extra bits too */
    vd_deflate_code distances[VD_DEFLATE_DISTANCE_SYMBOLS];
    uint8_t buffer[64 * VD_KIB];
} vd_deflate_writer;

/* The writer must have started out zeroed. */
void vd_deflate_writer_start(vd_deflate_writer *writer, vd_deflate_sink_fn sink, void *user);
/* False if the header does not describe prefix codes. */
bool vd_deflate_write_block(vd_deflate_writer *writer, const vd_deflate_block *block);
void vd_deflate_write_stored(vd_deflate_writer *writer, const uint8_t *bytes, size_t size);
/* A symbol that has no code is left out, which makes a bad stream and does no other harm. */
void vd_deflate_write_tokens(vd_deflate_writer *writer, const vd_token *tokens, size_t count);
void vd_deflate_write_end_of_block(vd_deflate_writer *writer);
/* Fills the last byte with the low bits of `padding`, and flushes. */
vdiff_status vd_deflate_write_end(vd_deflate_writer *writer, uint8_t padding);

#endif
