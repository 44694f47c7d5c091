/* Working out from a path where a new tree is to go. */
#ifndef VD_UPDATE_TREE_DESTINATION_H
#define VD_UPDATE_TREE_DESTINATION_H

#include "container/dir/manifest.h"

typedef struct vd_destination {
    vd_path folder; /* absolute, with no symlinks */
    char name[VD_MAX_NAME + 1];
} vd_destination;

/* The folder must exist; the name need not. With `follow`, a symlink of that name is followed, even
 * to nothing. Returns 0 or an errno value. */
int vd_destination_find(vd_destination *destination, const char *path, bool follow);

/* Whether overwriting what is at `new_path` would harm the OLD tree at `old_path`: it is that tree,
 * a folder above it, or one of its listed entries. Returns 0 or an errno value. */
int vd_destination_overlaps(const char *new_path, const char *old_path, const vd_manifest *manifest,
                            bool *overlaps);

#endif
