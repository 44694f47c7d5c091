/* Applying a chain of patches to a file, and publishing the result. */
#ifndef VD_UPDATE_FILE_APPLY_H
#define VD_UPDATE_FILE_APPLY_H

#include "base/context.h"

typedef struct vd_file_update_params {
    vdiff_context *context;
    const vd_options *options;
    vdiff_input *old_version; /* unless replacing */
    vdiff_input *const *patches;
    size_t count;
    const char *path; /* of the result, or NULL for a check */
    bool replacing;   /* the file at `path` is OLD */
    bool overwrite;
} vd_file_update_params;

vdiff_status vd_file_update(const vd_file_update_params *params, vd_facts *facts);

#endif
