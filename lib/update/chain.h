/* The planning of a chain of patches, for files and trees alike. Version 0 is the first patch's
 * OLD, and version n the nth one's NEW. */
#ifndef VD_UPDATE_CHAIN_H
#define VD_UPDATE_CHAIN_H

#include "base/context.h"

/* What the header of one patch says. Sizes and hashes may be unknown. */
typedef struct vd_chain_link {
    const char *name; /* as given to vdiff_input_set_name(), or NULL */
    vd_identity old_version;
    vd_identity new_version;
} vd_chain_link;

/* Fails unless each link can follow the one before it, and then stores which one is to blame. */
vdiff_status vd_chain_check_order(vdiff_context *context, const vd_chain_link *links, size_t count,
                                  size_t *culprit);

/* Records why a chain that may not skip cannot start from `version`, which is not 0. Returns
 * VDIFF_ERROR_ALREADY_NEW if that is `count`, and otherwise VDIFF_ERROR_WRONG_OLD. */
vdiff_status vd_chain_refuse_start(vdiff_context *context, const vd_chain_link *links, size_t count,
                                   size_t version);

#endif
