/* Reading one stream of a bsdiff patch. bsdiff compresses with bzip2, but programs that embed it
 * keep its magic and use what they have, so the compression is told from the first bytes. */
#ifndef VD_FORMAT_BSDIFF_BODY_H
#define VD_FORMAT_BSDIFF_BODY_H

#include "base/reader.h"

#include <bzlib.h>
#define ZLIB_CONST
#include <zlib.h>

typedef enum vd_bsdiff_coding {
    VD_BSDIFF_PLAIN,
    VD_BSDIFF_BZIP2,
    VD_BSDIFF_DEFLATE /* in gzip's or zlib's wrapping */
} vd_bsdiff_coding;

/* Looks at a stream that starts with a triple. Refuses by name a compression that is not read. */
vdiff_status vd_bsdiff_find_coding(vd_reader *reader, uint64_t new_size, vd_bsdiff_coding *coding);

/* Starts zeroed, and must not move once open. */
typedef struct vd_bsdiff_body {
    vd_reader *reader;
    vd_bsdiff_coding coding;
    bz_stream bzip2;
    z_stream deflate;
    bool is_decoding; /* one of those two has started and not met its end */
    uint64_t stored_size;
    size_t next;
    size_t filled;
    uint8_t buffer[32 * VD_KIB];
} vd_bsdiff_body;

/* The stream starts where the reader is. */
void vd_bsdiff_body_open(vd_bsdiff_body *body, vd_reader *reader, vd_bsdiff_coding coding);
void vd_bsdiff_body_close(vd_bsdiff_body *body);
/* Consumes from 1 to `wanted` bytes, which last until the next call. Having none is damage. */
vdiff_status vd_bsdiff_body_take(vd_bsdiff_body *body, uint64_t wanted, const uint8_t **bytes,
                                 size_t *size);
/* Decodes what is left, up to `most_spare` bytes, for the sake of its checksums, and skips whatever
 * follows it in the reader. */
vdiff_status vd_bsdiff_body_finish(vd_bsdiff_body *body, uint64_t most_spare);

#endif
