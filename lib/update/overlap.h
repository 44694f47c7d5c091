/* Refusing a place for a result: one that would destroy an input, or one that stands for a device
 * that is not there. */
#ifndef VD_UPDATE_OVERLAP_H
#define VD_UPDATE_OVERLAP_H

#include "base/input.h"

#include <sys/stat.h>

typedef struct vd_guarded_input {
    const char *name;
    const struct stat *info;
    bool is_old; /* so that updating it under its own name is a way out */
} vd_guarded_input;

/* Fails if writing to what `output` describes can change the input. */
vdiff_status vd_refuse_overlap(vdiff_context *context, vdiff_subject subject,
                               const struct stat *output, vd_guarded_input input);

/* Fails if a path that is no device is in /dev, or is a symlink to there. A file made for a missing
 * partition would look like success. */
vdiff_status vd_refuse_missing_device(vdiff_context *context, vdiff_subject subject,
                                      const char *path);

/* Fails if a tree cannot be made at `new_path` because that is, or holds, one of the inputs, or is
 * a device or a pipe. Comes before the patches are read. */
vdiff_status vd_check_tree_output(vdiff_context *context, const char *old_path,
                                  vdiff_input *const *patches, size_t count, const char *new_path);

#endif
