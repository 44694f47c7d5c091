/* Compresses and decompresses one stream in memory, with zstd or with xz's LZMA2. */
#ifndef VD_CODEC_PACK_H
#define VD_CODEC_PACK_H

#include "base/buffer.h"
#include "base/stock.h"

/* Each replaces the contents of `packed`, using about `memory` bytes at most. The context
 * lends zstd its state. */
vdiff_status vd_pack_zstd(vdiff_context *context, const vd_buffer *raw, int level, size_t memory,
                          vd_buffer *packed);
vdiff_status vd_pack_xz(const vd_buffer *raw, size_t memory, vd_buffer *packed);

/* Each fails with VDIFF_ERROR_DAMAGED, without a message, unless the input is exactly one stream of
 * exactly `raw_size` bytes. xz needs as much memory again as the result. */
vdiff_status vd_unpack_zstd(vdiff_context *context, const uint8_t *packed, size_t packed_size,
                            uint8_t *raw, size_t raw_size);
vdiff_status vd_unpack_xz(const uint8_t *packed, size_t packed_size, uint8_t *raw, size_t raw_size);

#endif
