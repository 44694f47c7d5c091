/* Building each version of a chain from the one before, in the slots beside the destination. Files
 * that do not change are hard links where they can be. */
#ifndef VD_UPDATE_TREE_VERSIONS_H
#define VD_UPDATE_TREE_VERSIONS_H

#include "update/tree/finish.h"
#include "update/tree/run.h"
#include "update/tree/staging.h"

/* Leaves the last version in `result`, in VD_SLOT_NEW, and its contents in the run. With no
 * `result` that version is only checked. The finisher must be open for the last manifest. */
vdiff_status vd_build_versions(vd_tree_run *run, const vd_staging *staging, vd_finisher *finisher,
                               vd_tree *result);

#endif
