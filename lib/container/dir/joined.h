/* A layout of files as one random-access input, on a few descriptors. */
#ifndef VD_CONTAINER_DIR_JOINED_H
#define VD_CONTAINER_DIR_JOINED_H

#include "base/input.h"
#include "container/dir/inventory.h"
#include "container/dir/layout.h"

#define VD_JOINED_OPEN_FILES 6

typedef struct vd_open_file {
    uint32_t node;
    int fd;
} vd_open_file;

typedef struct vd_joined {
    vdiff_input *input; /* bound to the call */
    const vd_inventory *inventory;
    vd_layout layout;
    vd_open_file files[VD_JOINED_OPEN_FILES]; /* the most recently used first */
    size_t file_count;
} vd_joined;

/* Joins one side's part of the delta, with zeros for an excused file. It can be closed even if this
 * fails, as can a zeroed one, and must not move while it is open. */
vdiff_status vd_joined_open(vd_joined *joined, const vd_inventory *inventory);
void vd_joined_close(vd_joined *joined);

#endif
