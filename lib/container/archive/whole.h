/* Files that are compressed whole, of which only the contents matter. */
#ifndef VD_CONTAINER_ARCHIVE_WHOLE_H
#define VD_CONTAINER_ARCHIVE_WHOLE_H

#include "container/archive/decoder.h"

#define VD_LEAST_WINDOW_BITS 20U
#define VD_MOST_WINDOW_BITS 30U

typedef struct vd_whole {
    vd_packing packing;   /* or VD_PACKING_NONE */
    unsigned window_bits; /* 2^this bytes hold the decoder's window */
    uint64_t size;        /* of the contents */
} vd_whole;

/* Tells by a file's first bytes. */
vdiff_status vd_whole_packing(vdiff_input *input, vd_packing *packing);
const char *vd_packing_name(vd_packing packing);
uint64_t vd_whole_memory(const vd_whole *whole);

/* Decompresses all of the first `size` bytes into a store: any number of streams, each perhaps
 * followed by zeros. The contents may be up to `whole->size` bytes. Counts `size` as progress. */
vdiff_status vd_whole_decode(vdiff_input *input, uint64_t size, const vd_whole *whole,
                             vd_store *store, vd_decoding_end *outcome);

#endif
