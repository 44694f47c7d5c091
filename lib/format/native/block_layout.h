/* What packing and unpacking a block agree on. */
#ifndef VD_FORMAT_NATIVE_BLOCK_LAYOUT_H
#define VD_FORMAT_NATIVE_BLOCK_LAYOUT_H

#include "format/native/block.h"

#define VD_CODEC_BITS 2

typedef enum vd_codec {
    VD_CODEC_STORED,
    VD_CODEC_ZSTD,
    VD_CODEC_XZ,
    VD_CODEC_FAST /* in place of a group's first stream: the whole group in the fast form */
} vd_codec;

static const char *const vd_group_names[VD_GROUPS] = {"instructions", "literals", "corrections"};
static const vd_stream vd_first_stream_of[VD_GROUPS + 1] = {VD_STREAM_HEADS, VD_STREAM_LITERALS,
                                                            VD_STREAM_GAPS, VD_STREAMS};
static const char *const vd_stream_names[VD_STREAMS] = {
    "instruction kinds", "insert lengths",  "copy lengths",    "address sizes",   "address bits",
    "literals",          "correction gaps", "correction runs", "correction bytes"};

#endif
