/* The diff driver: from two files to a patch in any format. */
#ifndef VD_DIFF_DIFF_H
#define VD_DIFF_DIFF_H

#include "base/input.h"
#include "base/output.h"
#include "delta/instruction.h"

/* Sees each parsed segment in turn, and may give it other instructions, which last until its next
 * call. */
typedef vdiff_status (*vd_segment_filter_fn)(void *user, vd_segment *segment);

#define VD_WATCH_MARGIN 96

/* Lets a container learn about NEW from the work of the diff. */
typedef struct vd_diff_watcher {
    /* Is shown NEW in order, as it is first read and before any of the delta is written, perhaps on
     * another thread. VD_WATCH_MARGIN more bytes can be read. Long runs of zeros are left out, but
     * for the last piece; a record is not shown at all. */
    vdiff_status (*see_bytes)(void *user, uint64_t offset, const uint8_t *bytes, size_t size);
    vdiff_status (*see_segment)(void *user, const vd_segment *segment);
    void *user;
} vd_diff_watcher;

/* Inputs and outputs are bound, and both versions are random-access. */
typedef struct vd_diff_params {
    vdiff_context *context;
    const vd_options *options;
    vdiff_input *old_version;
    vdiff_input *new_version;
    vdiff_output *patch;         /* the patch is appended */
    vd_segment_filter_fn filter; /* or NULL; a container that changes the versions drops it */
    void *filter_user;
    const vd_diff_watcher *watcher; /* or NULL */
} vd_diff_params;

vdiff_status vd_diff(const vd_diff_params *params, vd_facts *facts);

#endif
