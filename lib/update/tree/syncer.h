/* Syncing many files and folders, one by one or with a single call for their file system. */
#ifndef VD_UPDATE_TREE_SYNCER_H
#define VD_UPDATE_TREE_SYNCER_H

#include "container/dir/tree.h"

typedef struct vd_syncer {
    vd_tree *tree;
    bool in_bulk;
    dev_t device; /* of the top */
} vd_syncer;

/* `count` is about how many entries will be added. */
vd_syncer vd_syncer_for(vd_tree *tree, size_t count);
vdiff_status vd_syncer_add(const vd_syncer *syncer, const char *path, int fd);
/* It is no error if the tree has no folder there. */
vdiff_status vd_syncer_add_folder(const vd_syncer *syncer, const char *path);
/* Returns once all that was added is on the disk. */
vdiff_status vd_syncer_wait(const vd_syncer *syncer);

#endif
