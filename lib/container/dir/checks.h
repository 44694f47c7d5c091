/* Telling which files of a wrong OLD have changed. The tree's hash alone decides whether it is
 * wrong; a full hash of each file would cost more than many a patch.
 *
 * A small tree has 16 bits for each file. A large one has a single bit, which shows half of any
 * number of changed files, and the locator: Reed-Solomon syndromes over the files' digests, which
 * show every one of up to VD_LOCATOR_SIZE / 2. */
#ifndef VD_CONTAINER_DIR_CHECKS_H
#define VD_CONTAINER_DIR_CHECKS_H

#include "container/dir/contents.h"

#define VD_LOCATOR_BITS 31

typedef struct vd_check_plan {
    unsigned check_bits;
    unsigned locator_size;
} vd_check_plan;

vd_check_plan vd_checks_plan(const vd_manifest *manifest);

/* Sets the manifest's checks from the contents of OLD. */
void vd_checks_make(vd_manifest *manifest, const vd_content *contents);

/* Whether the files that are there pass their checks, when others are excused and so the tree's
 * hash cannot tell. Each of those uses up one syndrome. */
bool vd_checks_pass(const vd_manifest *manifest, const vd_content *contents);

/* Marks files as VD_CHANGED. Returns false if there may be more than it could find. */
bool vd_checks_find_changed(const vd_manifest *manifest, vd_content *contents);

#endif
