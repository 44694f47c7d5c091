/* Code lengths from symbol counts, as each family of encoders builds them. All three are optimal or
 * nearly so, and differ in how they break ties and shorten long codes. Frozen by the format. */
#ifndef VD_CODEC_DEFLATE_HUFFMAN_H
#define VD_CODEC_DEFLATE_HUFFMAN_H

#include "codec/deflate/block.h"

typedef enum vd_deflate_builder {
    VD_BUILDER_HEAP,     /* zlib, gzip, Info-ZIP, zlib-ng */
    VD_BUILDER_PACKAGES, /* Go */
    VD_BUILDER_QUEUES,   /* libdeflate */
    VD_BUILDER_END
} vd_deflate_builder;

/* `size` is at most VD_DEFLATE_MAIN_SYMBOLS and 2 to the `limit`. The counts add up to under 2^22.
 */
void vd_deflate_build_lengths(vd_deflate_builder builder, const uint32_t *counts, uint32_t size,
                              uint32_t limit, uint8_t *lengths);

#endif
