/* What the public getters of a vdiff_entry read. */
#ifndef VD_CONTAINER_DIR_ENTRY_H
#define VD_CONTAINER_DIR_ENTRY_H

#include "container/dir/attributes.h"

struct vdiff_entry {
    const vd_manifest *manifest;
    uint32_t index;
    vd_side side;
    const char *link; /* the path that it is a hard link to, or NULL */
};

#endif
