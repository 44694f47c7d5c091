/* Keeps a delta from leaning on files that NEW removes and has no real use for, so that a tree from
 * which its user has already deleted them can still be patched. */
#ifndef VD_CONTAINER_DIR_REMOVED_H
#define VD_CONTAINER_DIR_REMOVED_H

#include "container/dir/joined.h"
#include "delta/instruction.h"

/* Starts zeroed. */
typedef struct vd_removed {
    vd_buffer files;    /* in order of address */
    uint64_t allowance; /* how many more bytes may be turned into inserts */
    vd_buffer instructions;
} vd_removed;

/* It can be closed even if this fails. With no `files`, the filter is not needed. */
vdiff_status vd_removed_open(vd_removed *removed, const vd_joined *old_files);
void vd_removed_close(vd_removed *removed);

/* Whether OLD starts with such a file. No filter can keep a first insert from having that byte as
 * its context. */
bool vd_removed_comes_first(const vd_removed *removed);

/* A vd_segment_filter_fn whose user is a vd_removed. */
vdiff_status vd_removed_filter(void *user, vd_segment *segment);

#endif
