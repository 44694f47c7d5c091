/* Applying one directory patch: making the entries of NEW, private to their owner, where the caller
 * wants them. Their modes, syncing and publishing are the caller's. */
#ifndef VD_CONTAINER_DIR_BUILD_H
#define VD_CONTAINER_DIR_BUILD_H

#include "base/progress.h"
#include "container/dir/header.h"
#include "container/dir/inventory.h"

/* The callbacks are given the index of a node that NEW has, other than the top. */
typedef struct vd_build_target {
    vd_tree *tree;
    /* Where in the tree to make it; NULL if the tree has it already, at its own path. */
    const char *(*path_of)(void *user, uint32_t index, vd_path *path);
    /* Is shown each new file and folder while it is empty. */
    vdiff_status (*prepare)(void *user, uint32_t index, int fd);
    /* May make an unchanged file or symlink itself, as a hard link. Can be NULL. */
    vdiff_status (*share)(void *user, uint32_t index, bool *shared);
    bool makes_links; /* the hard links within NEW that the patch carries */
    void *user;
} vd_build_target;

typedef struct vd_build_params {
    const vd_tree_header *header;
    vd_reader *patch;              /* at its delta */
    vd_inventory *old;             /* one that matches */
    const vd_build_target *target; /* NULL only checks */
    vd_content *contents;          /* zeroed; gets those of NEW */
    uint64_t memory_held;
    const vd_options *options;
    vd_facts *facts;   /* gets those of the delta */
    vd_stages *stages; /* gets stages that weigh the size of NEW */
} vd_build_params;

/* Succeeds only if what it made has the size and hash of NEW. */
vdiff_status vd_tree_build(const vd_build_params *params);

#endif
