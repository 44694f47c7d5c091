/* Decompresses one stream of any kind that we unpack, through its usual library. Unlike
 * compressing, that gives the same bytes with every version. */
#ifndef VD_CONTAINER_ARCHIVE_DECODER_H
#define VD_CONTAINER_ARCHIVE_DECODER_H

#include "base/cache.h"
#include "container/archive/store.h"

/* The format fixes the numbers of the whole files. */
typedef enum vd_packing {
    VD_PACKING_NONE,
    VD_PACKING_GZIP,
    VD_PACKING_XZ,
    VD_PACKING_ZSTD,
    VD_PACKING_BZIP2,
    VD_PACKING_DEFLATE,
    VD_PACKING_XZ_BLOCK
} vd_packing;

typedef enum vd_decoding_end {
    VD_DECODED_WHOLE,
    VD_DECODED_BROKEN,   /* damaged, cut short, or no stream at all */
    VD_DECODED_TOO_LONG, /* over `limit` */
    VD_DECODED_TOO_WIDE  /* its window is over what `parameter` allows */
} vd_decoding_end;

typedef struct vd_decoding {
    vd_packing packing;
    uint32_t parameter; /* log2 of the largest window of xz or zstd; a block's vd_xz_recipe */
    uint64_t start;
    uint64_t end; /* the stream must be over by here */
    uint64_t limit;
    vd_sink_fn sink; /* may be NULL */
    void *user;
    uint8_t *copy; /* also gets the plain bytes, if they are at most `room` */
    size_t room;

    vd_decoding_end outcome;
    uint64_t packed_size; /* so far */
    uint64_t plain_size;
} vd_decoding;

/* Holds what can serve the next stream. */
typedef struct vd_decoder vd_decoder;

/* Makes the decoder if `*decoder` is NULL. A bad stream is an outcome, not a failure. */
vdiff_status vd_decode(vd_decoder **decoder, vd_cache *cache, vd_decoding *decoding);
void vd_decoder_free(vd_decoder *decoder);

#endif
