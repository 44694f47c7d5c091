/* A chain of directory patches. Version 0 is the first one's OLD, and version n the nth one's NEW.
 */
#ifndef VD_UPDATE_TREE_CHAIN_H
#define VD_UPDATE_TREE_CHAIN_H

#include "container/dir/header.h"
#include "container/dir/inventory.h"
#include "update/chain.h"

typedef struct vd_tree_patch {
    vd_reader reader; /* at the delta */
    vd_tree_header header;
    vd_manifest manifest; /* empty unless it is in use */
} vd_tree_patch;

typedef struct vd_tree_chain {
    vdiff_context *context;
    vd_tree_patch *patches;
    vd_chain_link *links;
    size_t count;
    size_t current;       /* the patch that a failure would be about */
    uint64_t memory_held; /* at most, besides a delta's */
} vd_tree_chain;

/* Reads every header, and checks the limits and the order. The chain can be closed even if this
 * fails. */
vdiff_status vd_tree_chain_open(vd_tree_chain *chain, vdiff_context *context,
                                const vd_options *options, vdiff_input *const *inputs,
                                size_t count);
void vd_tree_chain_close(vd_tree_chain *chain);

/* Makes a patch the current one, with its manifest in use. */
vdiff_status vd_tree_chain_load(vd_tree_chain *chain, size_t index);

/* Takes a tree's inventory anew, and tells whether it is a version. The manifest is left in use. */
vdiff_status vd_tree_chain_compare(vd_tree_chain *chain, vd_tree *tree, size_t version,
                                   vd_inventory *inventory, bool *matches);

/* Finds which version a tree is, and leaves its inventory. If it is none, fails with
 * VDIFF_ERROR_WRONG_OLD and what differs from the closest. */
vdiff_status vd_tree_chain_find_version(vd_tree_chain *chain, vd_tree *tree, size_t *version,
                                        vd_inventory *inventory);

#endif
