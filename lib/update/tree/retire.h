/* Emptying the tree that a swap has hidden, without losing what other programs did to it.
 *
 * This is a three-way merge between the hidden tree, the live one, and the journal, which says what
 * both held before the swap. It works the same whichever of the two is the new version, and can be
 * started again after a kill. For a path in the hidden tree:
 *
 *     it has                                    what happens
 *     what the journal says                     it is deleted
 *     the entry that a stand-in points to       the two are exchanged
 *     nothing, where an inode was linked        the live name of that inode goes too
 *     something else, where one was linked      it replaces the live name of that inode
 *     anything else                             it moves to the live tree, or beside what is there
 */
#ifndef VD_UPDATE_TREE_RETIRE_H
#define VD_UPDATE_TREE_RETIRE_H

#include "update/tree/journal.h"

typedef struct vd_retirement {
    vd_tree *hidden;
    vd_tree *live;
    const char *hidden_name;
    const vd_tree_journal *journal;
    /* The hidden tree was live and is as others left it, so what it lacks they have deleted. */
    bool shows_deletions;
    struct timespec swapped_at; /* at the earliest; may be zero */
    int error;                  /* gets why the first entry could not be moved or deleted */
} vd_retirement;

/* Whether the hidden tree still has every entry of OLD. */
bool vd_retire_is_whole(const vd_retirement *retirement);

/* Only exchanges the stand-ins, and syncs that. */
vdiff_status vd_retire_stand_ins(vd_retirement *retirement);
/* Does all that is due in the live tree, and syncs it. Deletes nothing from the hidden one. */
vdiff_status vd_retire_merge(vd_retirement *retirement);
/* Empties the hidden tree. What has turned up there since is still moved. */
vdiff_status vd_retire_sweep(vd_retirement *retirement);

#endif
