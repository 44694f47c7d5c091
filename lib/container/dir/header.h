/* The front of a directory patch: all that comes before its delta. */
#ifndef VD_CONTAINER_DIR_HEADER_H
#define VD_CONTAINER_DIR_HEADER_H

#include "base/output.h"
#include "base/reader.h"
#include "container/dir/manifest.h"

/* Starts zeroed. */
typedef struct vd_tree_header {
    vd_identity trees[2]; /* by vd_side */
    unsigned carried;     /* the manifest's */
    unsigned privileges;  /* the VDIFF_PRESERVE_ bits that applying the patch takes */
    uint64_t node_count;
    uint64_t text_size;
    vd_buffer stored; /* the manifest */
    uint64_t size;    /* of all this in the patch, once read or written */
} vd_tree_header;

void vd_tree_header_free(vd_tree_header *header);

/* Stores the manifest in a header whose trees are set. */
vdiff_status vd_tree_header_pack(vdiff_context *context, vd_manifest *manifest,
                                 vd_tree_header *header);
vdiff_status vd_tree_header_write(vd_tree_header *header, vdiff_output *patch);

/* Whether a directory patch is ahead of the reader. */
vdiff_status vd_tree_header_is_ahead(vd_reader *patch, bool *answer);
/* Reads and checks the header that is ahead. Its work is in proportion to the bytes read. */
vdiff_status vd_tree_header_read(vdiff_context *context, vd_reader *patch, vd_tree_header *header);
/* Decodes the manifest into an empty one, which can be freed even if this fails. */
vdiff_status vd_tree_header_unpack(vdiff_context *context, const vd_tree_header *header,
                                   vd_manifest *manifest);

/* The memory that applying the patch holds throughout, and what unpacking takes for a while. */
uint64_t vd_tree_header_memory(const vd_tree_header *header);
uint64_t vd_tree_header_unpacking_memory(const vd_tree_header *header);

/* Turns the facts of the delta, if there was one, into those of the whole patch. */
void vd_tree_header_set_facts(vd_facts *facts, const vd_tree_header *header);

#endif
