/* Reading the delta at the end of a directory patch. */
#ifndef VD_DIR_DELTA_H
#define VD_DIR_DELTA_H

#include "dir/header.h"

/* These read the rest of the patch, whose NEW must be `size` bytes; if that is 0 there is no delta.
 * They leave the delta's own facts in the context. */
vdiff_status vd_tree_delta_apply(vd_reader *patch, uint64_t size, vdiff_input *old_version,
                                 vdiff_output *new_version, uint64_t memory_held);
vdiff_status vd_tree_delta_list(vd_reader *patch, uint64_t size, vdiff_instruction_fn visit,
                                void *user, uint64_t memory_held);

/* Fails if holding so much is over the memory limit. */
vdiff_status vd_tree_check_memory(vdiff_context *context, uint64_t memory_held);

#endif
