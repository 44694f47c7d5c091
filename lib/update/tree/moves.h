/* Moving and deleting entries, also in folders that their owner has made read-only. An int result
 * is 0 or an errno value. */
#ifndef VD_UPDATE_TREE_MOVES_H
#define VD_UPDATE_TREE_MOVES_H

#include "container/dir/tree.h"
#include "update/attributes.h"
#include "update/lock.h"

/* Makes a folder of this user's writable for a moment, if it is not. */
typedef struct vd_write_access {
    int fd; /* -1 if nothing was done */
    mode_t mode;
} vd_write_access;

vd_write_access vd_write_access_begin(vd_place folder);
void vd_write_access_end(vd_write_access access);
/* Ends one that a killed run began, on a folder whose mode was `mode`. */
void vd_write_access_repair(vd_tree *tree, const char *path, mode_t mode);

/* One of vd_place_rename(), vd_place_rename_if_free(), vd_place_exchange() and vd_place_link(). */
typedef int (*vd_move_fn)(vd_place from, vd_place to);

int vd_move(vd_move_fn move, vd_place from, vd_place to);
/* The two trees must be different handles. */
int vd_move_path(vd_move_fn move, vd_tree *from, const char *source, vd_tree *to, const char *path);
/* Moves an entry to a free name: that of `to` with ".vpatch-kept" and perhaps a number. */
int vd_move_beside(vd_place from, vd_place to, vd_name *name);
/* The same for what another program has made or changed, with a warning that says where it is. */
int vd_keep_beside(vd_tree *from, const char *source, vd_tree *to, const char *path);

/* For these two, a name that is not there is no error. A full folder gives ENOTEMPTY. */
int vd_delete(vd_place place);
int vd_delete_folder(vd_place place);

/* Makes the folders above a path that `to` lacks, with the attributes that they have in `from`. */
vdiff_status vd_copy_folders_above(vd_tree *from, vd_tree *to, const char *path);

#endif
