/* Applying a chain of directory patches, and publishing the result. */
#ifndef VD_UPDATE_TREE_APPLY_H
#define VD_UPDATE_TREE_APPLY_H

#include "base/context.h"

typedef enum vd_tree_goal {
    VD_TREE_CHECK,
    VD_TREE_CREATE,
    VD_TREE_OVERWRITE,
    VD_TREE_REPLACE,
    VD_TREE_IN_PLACE
} vd_tree_goal;

typedef struct vd_tree_update_params {
    vdiff_context *context;
    const vd_options *options;
    vd_tree_goal goal;
    const char *old_path;
    const char *new_path; /* OLD's when updating that, and NULL for a check */
    vdiff_input *const *patches;
    size_t count;
    const char *journal_path; /* in place; NULL keeps it inside the tree */
} vd_tree_update_params;

vdiff_status vd_tree_update(const vd_tree_update_params *params, vd_facts *facts);
/* Clears what a killed update left beside a path. */
vdiff_status vd_tree_recover(vdiff_context *context, const char *path);

#endif
