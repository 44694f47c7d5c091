/* Making a manifest from two trees. */
#ifndef VD_CONTAINER_DIR_SCAN_H
#define VD_CONTAINER_DIR_SCAN_H

#include "container/dir/tree.h"

/* Lists every path with its types, modes, sizes and targets. `trees` is by vd_side. The file
 * `left_out`, unless NULL, is taken to be absent, as is what the options exclude. */
vdiff_status vd_scan(vd_tree trees[2], const vd_options *options, const struct stat *left_out,
                     vd_manifest *manifest);

#endif
