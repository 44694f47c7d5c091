/* Finding which nodes are names of one file. */
#ifndef VD_CONTAINER_DIR_INODES_H
#define VD_CONTAINER_DIR_INODES_H

#include "base/buffer.h"

#include <sys/stat.h>

typedef struct vd_inode {
    uint64_t device;
    uint64_t number;
    uint32_t node;
} vd_inode;

/* Appends a vd_inode for a regular file that has other names, and nothing for the rest. */
void vd_inodes_add(vd_buffer *inodes, const struct stat *info, uint32_t node);

/* Makes an array for free() that has for each node the first one with its inode, or 0 if that is
 * the node itself. */
vdiff_status vd_inodes_find_links(vd_buffer *inodes, uint32_t node_count, uint32_t **links);

#endif
