/* The encoders that vdiff knows. A patch holds their numbers, so this list is free to change. */
#ifndef VD_CODEC_DEFLATE_PRESETS_H
#define VD_CODEC_DEFLATE_PRESETS_H

#include "codec/deflate/encoder.h"

#define VD_DEFLATE_MOST_PRESETS 112U

/* What a stream shows of zlib's settings. */
typedef struct vd_deflate_clues {
    uint32_t window_bits;  /* 9 to 15 */
    uint32_t memory_level; /* 1 to 9 */
} vd_deflate_clues;

/* Lists them, the likelier first, and returns their number. */
size_t vd_deflate_presets(vd_deflate_clues clues,
                          vd_deflate_encoder presets[VD_DEFLATE_MOST_PRESETS]);

#endif
