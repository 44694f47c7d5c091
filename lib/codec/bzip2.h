/* Writing bzip2 streams, through libbz2. Blocks are independent, so they are compressed apart, on
 * any thread, and then spliced into one ordinary stream. */
#ifndef VD_CODEC_BZIP2_H
#define VD_CODEC_BZIP2_H

#include "base/buffer.h"

#include <bzlib.h>

/* A block holds up to this many bytes for each level from 1 to 9, once its runs are shortened. */
#define VD_BZIP2_LEVEL_SIZE 100000

/* Starts zeroed. */
typedef struct vd_bzip2_block {
    vd_buffer runs; /* the contents as bzip2 counts them: four equal bytes, then how many more */
    uint8_t run_byte;
    unsigned run_length; /* of the run that is not in `runs` yet */
    vd_buffer stream;    /* a whole stream of this block alone */
} vd_bzip2_block;

/* What a block of this level takes while it is compressed. */
size_t vd_bzip2_block_memory(unsigned level);
/* Returns how many of the bytes fit. */
size_t vd_bzip2_block_add(vd_bzip2_block *block, unsigned level, const uint8_t *bytes, size_t size);
/* Turns the contents, which may be empty, into `stream`. */
vdiff_status vd_bzip2_block_compress(vd_bzip2_block *block, unsigned level);
void vd_bzip2_block_free(vd_bzip2_block *block);

typedef struct vd_bzip2_splicer {
    uint32_t crc;
    uint8_t bits; /* in the low `bit_count` bits: what does not fill a byte yet */
    unsigned bit_count;
} vd_bzip2_splicer;

/* Each appends the next bytes of the stream to `out`. */
void vd_bzip2_splice_start(vd_bzip2_splicer *splicer, unsigned level, vd_buffer *out);
void vd_bzip2_splice(vd_bzip2_splicer *splicer, const vd_bzip2_block *block, vd_buffer *out);
void vd_bzip2_splice_end(vd_bzip2_splicer *splicer, vd_buffer *out);

#endif
