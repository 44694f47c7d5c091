/* A chain of directory patches. Version 0 is the first one's OLD, and version n the nth one's NEW.
 */
#ifndef VD_UPDATE_TREE_CHAIN_H
#define VD_UPDATE_TREE_CHAIN_H

#include "container/dir/header.h"
#include "container/dir/survey.h"

typedef struct vd_link {
    vd_reader reader; /* at the delta */
    vd_tree_header header;
    vd_manifest manifest; /* empty unless it is in use */
} vd_link;

typedef struct vd_chain {
    vdiff_context *context;
    vd_link *links;
    size_t count;
    size_t current;       /* the link that a failure would be about */
    uint64_t memory_held; /* at most, besides a delta's */
} vd_chain;

/* Reads every header, and checks the limits and that the links fit. The chain can be closed even if
 * this fails. */
vdiff_status vd_chain_open(vd_chain *chain, vdiff_context *context, const vd_options *options,
                           vdiff_input *const *patches, size_t count);
void vd_chain_close(vd_chain *chain);

/* Makes a link the current one, with its manifest in use. */
vdiff_status vd_chain_load(vd_chain *chain, size_t index);

/* Surveys a tree, and tells whether it is a version. The manifest is left in use. */
vdiff_status vd_chain_compare(vd_chain *chain, vd_tree *tree, size_t version, vd_survey *survey,
                              bool *matches);

/* Finds which version a tree is, and leaves its survey in a zeroed one. If it is none, fails with
 * VDIFF_ERROR_WRONG_OLD and what differs from the closest. */
vdiff_status vd_chain_find_version(vd_chain *chain, vd_tree *tree, size_t *version,
                                   vd_survey *survey);

#endif
