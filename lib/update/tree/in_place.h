/* Updating a tree where it lies, one patch after another. */
#ifndef VD_UPDATE_TREE_IN_PLACE_H
#define VD_UPDATE_TREE_IN_PLACE_H

#include "update/tree/run.h"

vdiff_status vd_tree_update_in_place(vd_tree_run *run);

#endif
