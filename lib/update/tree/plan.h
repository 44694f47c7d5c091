/* Working out which steps turn a tree into the new version where it lies, and that all are
 * possible. */
#ifndef VD_UPDATE_TREE_PLAN_H
#define VD_UPDATE_TREE_PLAN_H

#include "update/tree/finish.h"
#include "update/tree/journal.h"

typedef struct vd_tree_plan {
    vd_finisher *finisher; /* for the live tree's own manifest */
    bool sets_privileges;  /* the patch does */
    uint8_t *needs;        /* by node */
    size_t count;          /* of the nodes that need anything */
} vd_tree_plan;

/* Changes nothing. Takes a plan with its first two fields set, which can be freed even if it fails.
 */
vdiff_status vd_tree_plan_make(vd_tree_plan *plan);
void vd_tree_plan_free(vd_tree_plan *plan);

/* Where NEW's entry for a node is staged, or NULL if it is not. */
const char *vd_tree_plan_staged_path(const vd_tree_plan *plan, uint32_t index, vd_path *path);

/* Adds the steps to a journal. Without the `contents` of NEW, which are staged, it adds only the
 * folders that need a staging folder. */
vdiff_status vd_tree_plan_record(const vd_tree_plan *plan, const vd_content *contents,
                                 vd_tree_journal *journal);

#endif
