/* Directory patches that vdiff would never write, with valid checksums. */
#ifndef TESTS_DIR_FORGE_H
#define TESTS_DIR_FORGE_H

#include "container/dir/header.h"

/* A manifest with only the top. */
vd_manifest forge_start(void);
/* Appends a node, after all that is in `parent` so far. Files are empty, and symlinks point to
 * `target`. The node stays where it is until the next one is added. */
vd_node *forge_add(vd_manifest *manifest, uint32_t parent, const char *name, vd_type before,
                   vd_type after, const char *target);
/* Frees the manifest. The hashes are those of trees of empty files. */
vd_tree_header forge_header(vd_manifest *manifest);
/* Frees the header. There is no delta. */
vd_buffer forge_patch(vd_tree_header *header);

#endif
