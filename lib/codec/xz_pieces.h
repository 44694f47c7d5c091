/* An .xz stream that is never finished, carried in pieces. The first piece starts with the stream
 * and block headers; each ends on an LZMA2 chunk, and the coder's state runs on into the next.
 * Failures are not recorded in any context. */
#ifndef VD_CODEC_XZ_PIECES_H
#define VD_CODEC_XZ_PIECES_H

#include "base/buffer.h"

#include <lzma.h>

/* Starts zeroed, and either decodes or encodes. */
typedef struct vd_xz {
    lzma_stream stream;
    lzma_options_lzma options;
    bool has_options;
    bool started;
} vd_xz;

/* Leaves it zeroed. */
void vd_xz_free(vd_xz *xz);

/* Takes the headers off a piece if it is the first. Allocates nothing that lasts. */
vdiff_status vd_xz_read_headers(vd_xz *xz, vd_cursor *piece);
/* What decoding allocates; 0 before the headers. */
uint64_t vd_xz_decoder_memory(const vd_xz *xz);
/* Decodes the rest of a piece, which must come to exactly `size` bytes. */
vdiff_status vd_xz_decode(vd_xz *xz, vd_cursor piece, uint8_t *bytes, size_t size);

/* Starts a stream. Its dictionary is no larger than `expected_size` needs
 * or `memory` allows. */
vdiff_status vd_xz_start_encoding(vd_xz *xz, unsigned level, uint64_t expected_size, size_t memory);
/* Appends the next piece. */
vdiff_status vd_xz_encode(vd_xz *xz, const uint8_t *bytes, size_t size, vd_buffer *piece);

#endif
