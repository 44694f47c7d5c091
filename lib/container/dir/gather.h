/* Reading from two trees the attributes that a patch is to carry. */
#ifndef VD_CONTAINER_DIR_GATHER_H
#define VD_CONTAINER_DIR_GATHER_H

#include "container/dir/tree.h"

/* Adds the kinds in `preserve` to a manifest whose origins are known, but for any that would say
 * nothing. Gives notice of hard links and privileges in NEW that it was not asked for. `trees` is
 * by vd_side. */
vdiff_status vd_gather_attributes(vd_tree trees[2], unsigned preserve,
                                  const vd_content *new_contents, vd_manifest *manifest);

#endif
