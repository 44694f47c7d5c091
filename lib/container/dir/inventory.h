/* Comparing a tree on the disk with one side of a manifest. Only the listed paths are looked at. */
#ifndef VD_CONTAINER_DIR_INVENTORY_H
#define VD_CONTAINER_DIR_INVENTORY_H

#include "container/dir/tree.h"

typedef struct vd_inventory {
    vd_tree *tree;
    const vd_manifest *manifest;
    vd_side side;
    vd_content *contents;
    uint32_t entries;
    uint32_t faults;      /* entries that are missing, or differ in type, target or recorded size */
    uint32_t other_modes; /* entries whose mode differs, which is no fault */
    bool hashed;
    bool lacks_files; /* some that were excused, so its hash is not known */
} vd_inventory;

/* Finds all that can be found without reading a file. The inventory can be freed even if this
 * fails, as can a zeroed one. */
vdiff_status vd_inventory_start(vd_inventory *inventory, vd_tree *tree, const vd_manifest *manifest,
                                vd_side side);
void vd_inventory_free(vd_inventory *inventory);

/* Reads the files, unless that has been done. */
vdiff_status vd_inventory_hash(vd_inventory *inventory);
/* Whether the tree is the expected one. Reads the files only if nothing else tells. An OLD may lack
 * entries that NEW neither keeps nor is a whole copy of: they are marked VD_EXCUSED. */
vdiff_status vd_inventory_matches(vd_inventory *inventory, const vd_identity *expected,
                                  bool *matches);
/* Of the entries that only this side has, counts those that a file system which ignores case has
 * found under another spelling. */
vdiff_status vd_inventory_count_misspelt(const vd_inventory *inventory, uint32_t *count);

/* Fails with VDIFF_ERROR_WRONG_OLD and the names, for an inventory of OLD that does not match. */
vdiff_status vd_inventory_complain(vd_inventory *inventory);
/* Fails if an entry that is not excused has other contents, mode or owner than it had, or was not
 * as listed then. Sets `touched` where anything else about it may have changed. */
vdiff_status vd_inventory_confirm(const vd_inventory *inventory);

#endif
