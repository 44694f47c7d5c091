/* The diff and patch drivers, for use inside a call. Inputs and outputs are already bound. */
#ifndef VD_DRIVER_H
#define VD_DRIVER_H

#include "base/output.h"
#include "base/reader.h"

/* Both versions are random-access. Appends the patch to `patch`, and sets the facts. */
vdiff_status vd_diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                     vdiff_output *patch);

/* Applies the patch that is ahead of the reader to a random-access OLD, and sets the facts. */
vdiff_status vd_apply(vdiff_context *context, vdiff_input *old_version, vd_reader *patch,
                      vdiff_output *new_version);
/* Lists it instead. `visit` may be NULL. */
vdiff_status vd_list(vdiff_context *context, vd_reader *patch, vdiff_instruction_fn visit,
                     void *user);

#endif
