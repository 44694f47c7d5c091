/* A directory patch ends with one delta, between files laid end to end. Its NEW is the files that
 * are not copies. Its OLD is every old file, with the unchanged ones last.
 *
 * Small files are in order of path. Those of the manifest's `sorted_from` bytes or more follow in
 * order of size, which brings near-duplicates within reach of each other. */
#ifndef VD_CONTAINER_DIR_LAYOUT_H
#define VD_CONTAINER_DIR_LAYOUT_H

#include "container/dir/contents.h"

typedef struct vd_member {
    uint64_t start;
    uint64_t size; /* never 0 */
    uint32_t node;
} vd_member;

/* Zeros fill the gaps between the members. */
typedef struct vd_layout {
    vd_member *members;
    size_t count;
    uint64_t size;
} vd_layout;

/* The layout can be freed even if these fail, as can a zeroed one. The side's files must add up to
 * less than VD_MAX_TREE_SIZE. */
vdiff_status vd_layout_old(vd_layout *layout, const vd_manifest *manifest,
                           const vd_content *contents);
vdiff_status vd_layout_new(vd_layout *layout, const vd_manifest *manifest);
void vd_layout_free(vd_layout *layout);

#endif
