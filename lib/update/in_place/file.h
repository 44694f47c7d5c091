/* Updating a real file or block device in place. */
#ifndef VD_UPDATE_IN_PLACE_FILE_H
#define VD_UPDATE_IN_PLACE_FILE_H

#include "base/input.h"

/* vdiff.h describes these, under vdiff_apply_file_in_place(). */
typedef struct vd_in_place_params {
    vdiff_context *context;
    const vd_options *options;
    const char *path;
    vdiff_input *const *patches;
    size_t count;
    const char *journal_path;
} vd_in_place_params;

vdiff_status vd_patch_file_in_place(const vd_in_place_params *params, vd_facts *facts);

#endif
