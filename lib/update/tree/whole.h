/* Making the new version as a whole tree under a hidden name: to check it, to give it a new name,
 * or to swap it for the old one. */
#ifndef VD_UPDATE_TREE_WHOLE_H
#define VD_UPDATE_TREE_WHOLE_H

#include "update/tree/run.h"

vdiff_status vd_tree_make_whole(vd_tree_run *run);

#endif
