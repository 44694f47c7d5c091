/* The place where a new tree goes, and the hidden names beside it that it is built under. A lock
 * guards those, so whoever holds it can deal with what a killed run left. */
#ifndef VD_UPDATE_TREE_STAGING_H
#define VD_UPDATE_TREE_STAGING_H

#include "update/lock.h"
#include "update/tree/destination.h"
#include "update/tree/journal.h"

typedef enum vd_slot {
    VD_SLOT_EVEN, /* a chain's versions between, in turn */
    VD_SLOT_ODD,
    VD_SLOT_NEW,     /* the new tree and, after the swap, the old one */
    VD_SLOT_OLD,     /* the old tree, during a swap that takes two renames */
    VD_SLOT_SWAP,    /* the journal */
    VD_SLOT_SWAPPED, /* the same, once the hidden tree is being taken apart */
    VD_SLOT_COUNT
} vd_slot;

/* Where one set of slots cannot be cleared, the next is used. */
#define VD_SLOT_SETS 8

/* Starts zeroed, and can be closed whatever has failed. */
typedef struct vd_staging {
    vdiff_context *context; /* NULL until it has a folder */
    vd_destination destination;
    int folder;
    vd_lock lock;
    vd_name slots[VD_SLOT_COUNT];
} vd_staging;

/* Finds the folder, and neither locks nor changes anything. */
vdiff_status vd_staging_open(vd_staging *staging, vdiff_context *context, const char *path,
                             bool follow);
vdiff_status vd_staging_lock(vd_staging *staging);
void vd_staging_close(vd_staging *staging);

void vd_staging_use_slots(vd_staging *staging, unsigned set);
vd_place vd_staging_slot(const vd_staging *staging, vd_slot slot);
vd_place vd_staging_name(const vd_staging *staging);
/* VDIFF_OK if `error` is 0. */
vdiff_status vd_staging_check(const vd_staging *staging, const char *action, vd_slot slot,
                              int error);

/* Fails unless the name is free or, with `overwrite`, something that can be swapped out. */
vdiff_status vd_staging_check_name(const vd_staging *staging, bool overwrite, vdiff_remedy remedy);

/* Opens the tree that has a name or slot now, as OLD. */
vdiff_status vd_staging_open_tree(const vd_staging *staging, vd_place place, vd_tree *tree);
/* Makes an empty tree that only this user can enter. It is still to be marked. */
vdiff_status vd_staging_make_tree(const vd_staging *staging, vd_slot slot, vd_tree *tree);
/* Puts the journal on the disk, which then speaks for the new tree in place of its mark. */
vdiff_status vd_staging_commit(const vd_staging *staging, vd_tree_journal *journal, vd_tree *tree);

/* Gives the tree in VD_SLOT_NEW the name. With `overwrite`, what had that gets the slot. */
vdiff_status vd_staging_swap(const vd_staging *staging, bool overwrite, vdiff_remedy remedy);
/* Waits until the names in the folder are on the disk. */
vdiff_status vd_staging_sync(const vd_staging *staging);

#endif
