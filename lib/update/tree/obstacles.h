/* What can keep an entry of a live tree from being moved, and what is in the way of a new one. */
#ifndef VD_UPDATE_TREE_OBSTACLES_H
#define VD_UPDATE_TREE_OBSTACLES_H

#include "container/dir/listing.h"

/* These fail with VDIFF_ERROR_SYSTEM and the path. */

/* For an entry that will be renamed or removed. `remedy` is what helps, if anything. */
vdiff_status vd_check_movable(vd_tree *tree, const char *path, const struct stat *entry,
                              const struct stat *folder, vdiff_remedy remedy);
/* For a folder that will gain or lose entries, or move. */
vdiff_status vd_check_writable(vd_tree *tree, const char *path, const struct stat *folder,
                               vdiff_remedy remedy);
vdiff_status vd_refuse_entry(const vd_tree *tree, const char *path, const char *reason,
                             vdiff_remedy remedy);
vdiff_status vd_refuse_as_in_the_way(const vd_tree *tree, const char *path);

/* Whether a file system that ignores case takes two names in a folder for one. */
bool vd_are_one_name(int folder, const char *first, const char *second);

#endif
