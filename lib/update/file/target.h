/* The path that a result goes to. A regular file is staged, and appears only when it is complete
 * and synced. Descriptors, pipes and devices are written directly. */
#ifndef VD_UPDATE_FILE_TARGET_H
#define VD_UPDATE_FILE_TARGET_H

#include "base/output.h"
#include "update/file/staging.h"
#include "update/file/watch.h"

#include <limits.h>

typedef struct vd_target_params {
    vdiff_context *context;
    vdiff_subject subject;
    const char *path;
    bool overwrite;
    unsigned output_flags;
    const vd_watch *inputs; /* which it must not overlap */
    size_t input_count;
    const vd_watch *old_version; /* the one of them whose permissions it gets, or NULL */
} vd_target_params;

/* Starts zeroed. */
typedef struct vd_target {
    vd_target_params params;
    bool is_staged;
    int fd;            /* of what is written directly, or else of the folder */
    uint64_t capacity; /* of a block device, or else VDIFF_UNKNOWN */
    char folder[PATH_MAX];
    const char *name; /* in the folder */
    vd_staged_file staged;
    vdiff_output *output;
} vd_target;

bool vd_target_is_direct(const char *path);

/* The path and the inputs outlast the target. Close it even if this fails. */
vdiff_status vd_target_open(vd_target *target, const vd_target_params *params);
vdiff_status vd_target_publish(vd_target *target);
/* Removes what was not published. */
void vd_target_close(vd_target *target);

/* The steps of those, for update/file/replacement.h. Staging follows the opening of the folder. */
vdiff_status vd_target_open_folder(vd_target *target, const vd_target_params *params);
vdiff_status vd_target_stage(vd_target *target, const char *hidden_name, mode_t mode);
/* Why no file can be renamed to the name, or NULL. */
const char *vd_target_find_obstacle(const vd_target *target);
vdiff_status vd_target_refuse_overlap(const vd_target *target, const struct stat *info);
vdiff_status vd_target_sync_folder(const vd_target *target);

#endif
