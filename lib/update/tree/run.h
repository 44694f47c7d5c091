/* What both ways of updating a tree share: the chain, where it starts, and applying one patch. */
#ifndef VD_UPDATE_TREE_RUN_H
#define VD_UPDATE_TREE_RUN_H

#include "container/dir/build.h"
#include "update/tree/apply.h"
#include "update/tree/chain.h"

typedef struct vd_tree_run {
    const vd_tree_update_params *params;
    vdiff_context *context;
    vd_stages stages;
    vd_tree_chain chain;
    size_t first; /* the first patch to apply */
    vd_tree old_tree;
    vd_inventory old;
    vd_content *contents; /* of what the latest patch made */
    vd_facts *facts;
    vd_facts totals; /* the numbers that are raised by each patch applied */
    bool lacked_files;
} vd_tree_run;

/* Sets `first`, leaves the inventory of the old tree for that patch, and checks that the patches
 * from there on are allowed. Only an update of the tree itself may skip patches. */
vdiff_status vd_tree_run_find_start(vd_tree_run *run);
vdiff_status vd_tree_run_permit(vd_tree_run *run);
/* Applies a patch to the tree of an inventory. */
vdiff_status vd_tree_run_build(vd_tree_run *run, size_t index, vd_inventory *old,
                               const vd_build_target *target);
/* Gives the caller a last chance to cancel. */
vdiff_status vd_tree_run_end_progress(vd_tree_run *run);

/* Fails because the tree no longer has its name. */
vdiff_status vd_tree_run_refuse_renamed(const vd_tree_run *run);
/* Does so unless the path that the caller gave still leads to the old tree. */
vdiff_status vd_tree_run_confirm_path(const vd_tree_run *run);
/* Ends the recorded failure with more words and a remedy, and returns `status`. */
vdiff_status vd_tree_run_add_advice(const vd_tree_run *run, vdiff_status status, const char *advice,
                                    vdiff_remedy remedy);

#endif
