/* Reading the delta at the end of a directory patch. */
#ifndef VD_CONTAINER_DIR_DELTA_H
#define VD_CONTAINER_DIR_DELTA_H

#include "container/dir/header.h"
#include "delta/apply.h"

/* Reads the rest of the patch, whose NEW must be `size` bytes; if that is 0 there is no delta. The
 * limits in `files` are the whole patch's. Stores the delta's own facts. */
vdiff_status vd_tree_delta_read(const vd_apply_params *files, vd_reader *patch, uint64_t size,
                                uint64_t memory_held, vd_facts *facts);

/* Fails if holding so much is over the memory limit. */
vdiff_status vd_tree_check_memory(vdiff_context *context, const vd_options *options,
                                  uint64_t memory_held);

#endif
