/* Putting a new version in the place of a file that other programs may be using. */
#ifndef VD_UPDATE_FILE_REPLACEMENT_H
#define VD_UPDATE_FILE_REPLACEMENT_H

#include "update/attributes.h"
#include "update/file/target.h"
#include "update/lock.h"

/* Starts zeroed. */
typedef struct vd_replacement {
    vd_target *target;
    const char *given_path;
    char path[PATH_MAX]; /* with no symlinks */
    vd_name hidden_name; /* fixed, so that the next run finds what a killed one left */
    vd_lock lock;
    vdiff_input *old_version;
    const vd_watch *watch;
    vd_attributes attributes;
} vd_replacement;

/* Opens the file at `params->path`, and begins `watch` on it. The inputs in `params` are the
 * others. It is locked first if its folder allows that. Close it even if this fails. */
vdiff_status vd_replacement_open(vd_replacement *replacement, vd_target *target,
                                 const vd_target_params *params, vd_watch *watch);
/* Whether vd_replacement_stage() may refuse for lack of rights. */
bool vd_replacement_is_doubtful(const vd_replacement *replacement);
/* Refuses if the file cannot be replaced, and otherwise opens the target's output. */
vdiff_status vd_replacement_stage(vd_replacement *replacement);
/* Fails, with nothing changed, if the file is no longer as it was when it was opened. */
vdiff_status vd_replacement_publish(vd_replacement *replacement);
/* Comes before the target is closed. */
void vd_replacement_close(vd_replacement *replacement);

/* For whoever has just taken the lock on a file's name: clears what a killed replacement left. */
vdiff_status vd_replacement_clear(vdiff_context *context, const vd_lock *lock, const char *name);

#endif
