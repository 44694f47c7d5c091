/* The data of an xz block, compressed again by liblzma. Its authors do not promise that it always
 * gives the same bytes, so a patch also records a probe: a hash of what it gives for a sample. */
#ifndef VD_CONTAINER_ARCHIVE_XZ_H
#define VD_CONTAINER_ARCHIVE_XZ_H

#include "container/archive/store.h"

#include <lzma.h>

/* The ways of searching that xz's presets have. */
#define VD_XZ_SEARCHES 9U
/* The code of a 64 MiB dictionary, that of the highest preset. */
#define VD_XZ_LARGEST_DICTIONARY 28U
/* An encoder takes as long to start as to encode so many bytes, so no block of NEW is shorter. */
#define VD_XZ_SHORTEST 1024U
#define VD_XZ_USUAL_PROPERTIES 0x5D

typedef struct vd_xz_recipe {
    uint8_t search;
    uint8_t filter;     /* the identifier of a branch filter, or 0 */
    uint8_t dictionary; /* its size, coded as in a block's header */
    uint8_t properties; /* lc, lp and pb, coded as in an LZMA2 chunk */
} vd_xz_recipe;

uint32_t vd_xz_recipe_pack(vd_xz_recipe recipe);
vd_xz_recipe vd_xz_recipe_unpack(uint32_t number);
uint32_t vd_xz_dictionary_size(unsigned code);

/* `filters` points into the chain, which therefore must not move. */
typedef struct vd_xz_chain {
    lzma_options_lzma options;
    lzma_filter filters[3];
} vd_xz_chain;

/* False if the recipe is out of range. */
bool vd_xz_chain_set(vd_xz_chain *chain, vd_xz_recipe recipe);
/* Enough to decode with this dictionary, or to encode with any search whose bit is set. */
uint64_t vd_xz_memory(unsigned searches, unsigned dictionary);

/* Starts zeroed. */
typedef struct vd_xz_encoder {
    lzma_stream stream;
    vd_sink_fn sink;
    void *user;
} vd_xz_encoder;

/* A bad recipe is VDIFF_ERROR_DAMAGED, without a message. */
vdiff_status vd_xz_encoder_begin(vd_xz_encoder *encoder, vd_xz_recipe recipe, vd_sink_fn sink,
                                 void *user);
vdiff_status vd_xz_encoder_write(vd_xz_encoder *encoder, const uint8_t *bytes, size_t size);
vdiff_status vd_xz_encoder_end(vd_xz_encoder *encoder);
void vd_xz_encoder_free(vd_xz_encoder *encoder);

/* What a patch asks of liblzma: a bit for each search that encodes, and then one for each branch
 * filter that encodes or decodes. */
#define VD_XZ_USE_BITS (VD_XZ_SEARCHES + 8)
unsigned vd_xz_uses(vd_xz_recipe recipe, bool encodes);
/* Tries each search. A missing filter is VDIFF_ERROR_UNSUPPORTED, without a message. */
vdiff_status vd_xz_probe(unsigned uses, uint32_t *probe);

#endif
