/* A chain of patches for a file: what their headers say, and which version a file is. */
#ifndef VD_UPDATE_FILE_CHAIN_H
#define VD_UPDATE_FILE_CHAIN_H

#include "base/input.h"
#include "update/chain.h"

typedef struct vd_file_chain {
    vdiff_context *context;
    const vd_options *options;
    vdiff_input *const *patches;
    size_t count;
    size_t current;       /* the patch that a failure would be about */
    vd_chain_link *links; /* NULL until the headers are read */
    bool *proves_old;
} vd_file_chain;

/* Reads every header, which spools the patches that are streams, and checks that they fit together.
 */
vdiff_status vd_file_chain_read(vd_file_chain *chain);
/* Stores the last version of a chain that has been read that `file` provably is, or else 0. */
vdiff_status vd_file_chain_locate(vd_file_chain *chain, vdiff_input *file, size_t *version);
void vd_file_chain_free(vd_file_chain *chain);

#endif
