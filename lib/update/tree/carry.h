/* Making what the patches do not know reachable in the new tree, before the swap.
 *
 * Nothing unknown is ever copied, and nothing leaves the old tree yet. A file gets a hard link. A
 * folder, or a file that cannot be linked, gets a stand-in: a symlink to where it will be once the
 * old tree is hidden. So its path leads to it throughout, until update/tree/retire.h moves it. */
#ifndef VD_UPDATE_TREE_CARRY_H
#define VD_UPDATE_TREE_CARRY_H

#include "container/dir/inventory.h"
#include "update/tree/journal.h"
#include "update/tree/syncer.h"

typedef struct vd_carry_params {
    const vd_inventory *old;
    const vd_manifest *last; /* its NEW is the new tree */
    /* NULL to only check that nothing is in the way, and that all can be moved or removed. */
    const vd_syncer *new_tree;
    const char *hidden_name;
    vd_tree_journal *journal; /* gets a record for each entry of the old tree */
} vd_carry_params;

vdiff_status vd_carry_unknown(const vd_carry_params *params);

/* The target of the stand-in at a path. False if it would be too long. */
bool vd_stand_in_target(const char *hidden_name, const char *path, vd_path *target);

#endif
