/* Giving a tree on the disk the attributes that a patch carries. For a patch with none, every call
 * here does nothing. */
#ifndef VD_CONTAINER_DIR_CARRIED_H
#define VD_CONTAINER_DIR_CARRIED_H

#include "container/dir/header.h"
#include "container/dir/tree.h"

/* Refuses a patch that sets privileges which the options do not allow. */
vdiff_status vd_carried_permit(vdiff_context *context, const vd_options *options,
                               const vd_tree_header *header);

/* The earlier node whose NEW file this one is another name of, or VD_NO_NODE. That node is no link
 * itself and has the same mode. This one is not in the delta. Only NEW's hash shows that the two
 * have the same contents. */
uint32_t vd_carried_link(const vd_manifest *manifest, uint32_t index);

/* Counts NEW's entries that are absent from a tree, lack their attributes there, or are joined to
 * the wrong files. `differs`, unless NULL, gets a flag for each node, to be freed with free(); it
 * gets NULL if nothing is carried. */
vdiff_status vd_carried_compare(vd_tree *tree, const vd_manifest *manifest, bool **differs,
                                uint32_t *count);

/* Sets whichever of a NEW entry's extended attributes, setuid bits and time differ. This must be
 * the last change to the entry, since others clear capabilities and move times. */
vdiff_status vd_carried_set(vd_tree *tree, const vd_manifest *manifest, uint32_t index);
/* The same, for an entry that is under another path for now. */
vdiff_status vd_carried_set_at(vd_tree *tree, const char *path, const vd_manifest *manifest,
                               uint32_t index);

/* Adds to a patch's attributes what would be left of those of the patch before it, so that the
 * versions between the two ends of a chain need none. */
vdiff_status vd_carried_inherit(vd_manifest *later, const vd_manifest *earlier);

#endif
