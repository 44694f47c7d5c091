/* Making the entries of NEW from one patch. They are left private to their owner; dir/finish.h
 * gives them their modes. */
#ifndef VD_UPDATE_TREE_BUILD_H
#define VD_UPDATE_TREE_BUILD_H

#include "base/progress.h"
#include "container/dir/header.h"
#include "container/dir/survey.h"

/* Which unchanged files may be hard links to those of OLD. */
typedef enum vd_sharing {
    VD_SHARE_NONE,
    VD_SHARE_IF_MODE_IS_RIGHT,
    VD_SHARE_ALL
} vd_sharing;

typedef struct vd_build_order {
    const vd_tree_header *header;
    vd_reader *patch;     /* at its delta */
    const vd_survey *old; /* one that matches */
    vd_tree *target;      /* empty; NULL only checks */
    vd_sharing sharing;
    uint64_t memory_held;
    const vd_options *options;
    vd_facts *facts;   /* gets those of the delta */
    vd_stages *stages; /* gets stages that weigh the size of NEW */
} vd_build_order;

/* Succeeds only if what it made has the size and hash of NEW. */
vdiff_status vd_build(const vd_build_order *order);

#endif
