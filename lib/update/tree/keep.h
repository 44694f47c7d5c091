/* Keeping the files that a patch does not know, when a tree is replaced. They get a second name in
 * the new tree, so a program that has one open goes on writing to the right file. */
#ifndef VD_UPDATE_TREE_KEEP_H
#define VD_UPDATE_TREE_KEEP_H

#include "container/dir/tree.h"

typedef struct vd_keeping {
    vd_tree *old_tree;
    const vd_manifest *first; /* its OLD is what is known */
    const vd_manifest *last;  /* its NEW is the new tree */
} vd_keeping;

/* Fails if anything is in the way of a new path, or could not be kept or cleared away. */
vdiff_status vd_keep_check(const vd_keeping *keeping);
/* The same, and puts them in the new tree, which is built but not finished. */
vdiff_status vd_keep_carry(const vd_keeping *keeping, vd_tree *new_tree);
/* After the swap, moves over those that a running program has made since they were carried. */
void vd_keep_catch_up(const vd_keeping *keeping, vd_tree *new_tree);

#endif
