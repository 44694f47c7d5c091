/* Decodes DJW, xdelta3's own secondary compression: static Huffman codes for bytes, with up to
 * eight tables that take turns sector by sector. */
#ifndef VD_CODEC_DJW_H
#define VD_CODEC_DJW_H

#include "base/bytes.h"
#include "base/status.h"

/* At most what vd_djw_decode() allocates for `size` bytes of output. */
uint64_t vd_djw_memory(uint64_t size);

/* Fills `bytes`, using up exactly the stored bytes, or else gives VDIFF_ERROR_DAMAGED. */
vdiff_status vd_djw_decode(const uint8_t *stored, size_t stored_size, uint8_t *bytes, size_t size);

#endif
