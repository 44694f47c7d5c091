/* The LZFu coding of [MS-OXRTFCP]: groups of a control byte and eight tokens, each a literal or a
 * reference to 2 to 17 bytes of a 4096-byte ring. */
#ifndef VD_CODEC_LZFU_H
#define VD_CODEC_LZFU_H

#include "base/buffer.h"

#define VD_LZFU_RING 4096
/* One more would be the write position, a reference to which ends the stream. */
#define VD_LZFU_HISTORY (VD_LZFU_RING - 1)
#define VD_LZFU_SHORTEST 2
#define VD_LZFU_LONGEST 17
#define VD_LZFU_GROUP_TOKENS 8
#define VD_LZFU_LARGEST_GROUP (1 + 2 * VD_LZFU_GROUP_TOKENS)
#define VD_LZFU_LITERAL_BITS 9
#define VD_LZFU_REFERENCE_BITS 17

/* What the ring starts with; output goes after it. */
#define VD_LZFU_PRESET_SIZE 207
extern const uint8_t vd_lzfu_preset[VD_LZFU_PRESET_SIZE + 1];

/* CRC-32 without the usual inversions. Starts from 0. */
uint32_t vd_lzfu_crc(uint32_t crc, const uint8_t *bytes, size_t size);

/* ---- Tokens ---- */

/* A literal has length 1 and its byte in `value`. A reference has its distance there, which is 0
 * for the end marker. */
typedef struct vd_lzfu_token {
    uint16_t value;
    uint8_t length;
} vd_lzfu_token;

#define VD_LZFU_END ((vd_lzfu_token){0, VD_LZFU_SHORTEST})

/* Both start zeroed. */
typedef struct vd_lzfu_unpacker {
    uint32_t position; /* in the output, modulo 2^32 */
    unsigned control;  /* the group's unused bits, under a marker bit */
} vd_lzfu_unpacker;

typedef struct vd_lzfu_packer {
    uint32_t position;
    uint8_t group[VD_LZFU_LARGEST_GROUP];
    unsigned size; /* of the group, after its control byte */
    unsigned tokens;
} vd_lzfu_packer;

/* The cursor fails if it has too few bytes. */
vd_lzfu_token vd_lzfu_unpack(vd_lzfu_unpacker *unpacker, vd_cursor *contents);
/* Appends each group to `contents` once it is full or has the end marker. */
void vd_lzfu_pack(vd_lzfu_packer *packer, vd_lzfu_token token, vd_buffer *contents);

/* ---- Compressing into the fewest bytes ---- */

typedef struct vd_lzfu_compressor vd_lzfu_compressor;

/* Without `use_preset` the stream refers only to its own output. Returns NULL when out of memory;
 * release it with free(). It takes about 1 MiB. */
vd_lzfu_compressor *vd_lzfu_compressor_new(bool use_preset);
/* The result does not depend on how the input is cut into calls. */
void vd_lzfu_compress(vd_lzfu_compressor *compressor, const uint8_t *bytes, size_t size,
                      vd_buffer *contents);
void vd_lzfu_compress_end(vd_lzfu_compressor *compressor, vd_buffer *contents);

#endif
