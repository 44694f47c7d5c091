/* Applying a chain of patches in place, one patch after the other, on any storage. */
#ifndef VD_UPDATE_IN_PLACE_UPDATE_H
#define VD_UPDATE_IN_PLACE_UPDATE_H

#include "update/in_place/rewrite.h"

/* Starts the update or resumes it, and sets the facts of the chain. A refusal leaves what it has
 * written to the journal, which the volume's `is_preparing` then says. */
vdiff_status vd_update_in_place(vd_volume *volume, const vd_options *options,
                                vdiff_input *const *patches, size_t count, vd_facts *facts);

/* Records that the unfinished update is by another patch, and returns the status for that. */
vdiff_status vd_refuse_other_patch(vdiff_context *context);

#endif
