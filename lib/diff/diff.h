/* The diff driver: from two files to a patch in any format. */
#ifndef VD_DIFF_DIFF_H
#define VD_DIFF_DIFF_H

#include "base/input.h"
#include "base/output.h"
#include "delta/instruction.h"

/* Sees each parsed segment in turn, and may give it other instructions, which last until its next
 * call. */
typedef vdiff_status (*vd_segment_filter_fn)(void *user, vd_segment *segment);

/* Inputs and outputs are bound, and both versions are random-access. */
typedef struct vd_diff_params {
    vdiff_context *context;
    const vd_options *options;
    vdiff_input *old_version;
    vdiff_input *new_version;
    vdiff_output *patch;         /* the patch is appended */
    vd_segment_filter_fn filter; /* or NULL; a container that changes the versions drops it */
    void *filter_user;
} vd_diff_params;

vdiff_status vd_diff(const vd_diff_params *params, vd_facts *facts);

#endif
