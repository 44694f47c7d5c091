/* The place where a new tree goes, and the hidden names beside it that it is built under. Those are
 * fixed, and a lock file guards them, so whoever holds the lock can clear what a killed run left.
 */
#ifndef VD_UPDATE_TREE_SITE_H
#define VD_UPDATE_TREE_SITE_H

#include "container/dir/tree.h"

typedef enum vd_slot {
    VD_SLOT_EVEN, /* a chain's versions between, in turn */
    VD_SLOT_ODD,
    VD_SLOT_NEW, /* the new tree and, after the swap, the old one */
    VD_SLOT_OLD, /* the old tree, during a swap that takes two renames */
    VD_SLOT_LOCK,
    VD_SLOT_COUNT
} vd_slot;

/* Starts zeroed, and can be closed whatever has failed. */
typedef struct vd_site {
    vdiff_context *context; /* NULL until it has a folder */
    int folder;
    int lock; /* -1 until it is held */
    char name[VD_MAX_NAME + 1];
    char slots[VD_SLOT_COUNT][VD_MAX_NAME + 1];
    bool is_read_only; /* which is why it has no lock */
    bool published;
} vd_site;

/* Takes the lock, undoes a swap that was cut short, and empties the slots. */
vdiff_status vd_site_open(vd_site *site, vdiff_context *context, const char *path, bool follow);
/* Empties the slots and drops the lock. Takes the result so far and gives the verdict. */
vdiff_status vd_site_close(vd_site *site, vdiff_status status);

/* Fails unless the name is free or, with `overwrite`, something that can be swapped out. */
vdiff_status vd_site_check(const vd_site *site, bool overwrite);

/* Opens the tree that has the site's name now, as OLD. */
vdiff_status vd_site_open_tree(const vd_site *site, vd_tree *tree);
/* Makes an empty tree that only this user can enter. */
vdiff_status vd_site_make_tree(const vd_site *site, vd_slot slot, vd_tree *tree);
vdiff_status vd_site_clear(const vd_site *site, vd_slot slot);

/* Gives the tree in VD_SLOT_NEW the site's name. */
vdiff_status vd_site_publish(vd_site *site, bool overwrite);

#endif
