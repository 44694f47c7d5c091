/* Giving the entries of a built tree their modes and owners, and making them durable. */
#ifndef VD_UPDATE_TREE_FINISH_H
#define VD_UPDATE_TREE_FINISH_H

#include "container/dir/tree.h"
#include "os/sync.h"

/* Whether a tree's entries are best synced one by one, rather than by vd_sync_all(). */
bool vd_syncs_each(const vd_manifest *manifest);
vdiff_status vd_sync_all(vd_tree *tree);

/* Sets an entry's mode and, as far as this process may, its owner. `like` gives the owner and
 * `times` the times, unless NULL. */
vdiff_status vd_finish_entry(vd_tree *tree, const char *path, mode_t mode, const struct stat *like,
                             const struct timespec times[2], bool sync);

/* Finishes every entry of NEW. If it is to take the place of the tree `replaced`, each takes its
 * owner from the same path there, or else from the nearest folder above. */
vdiff_status vd_finish_tree(vd_tree *tree, const vd_manifest *manifest, vd_tree *replaced);

#endif
