/* The names in a folder, read at once so that a walk keeps no descriptor open for each level. */
#ifndef VD_CONTAINER_DIR_LISTING_H
#define VD_CONTAINER_DIR_LISTING_H

#include "container/dir/tree.h"

/* Starts zeroed, and can be freed even if reading it fails. */
typedef struct vd_listing {
    const char **names; /* in rising order of bytes */
    size_t count;
    vd_buffer text;
} vd_listing;

/* Returns 0 or an errno value. */
int vd_listing_read(vd_listing *listing, vd_place folder);
vdiff_status vd_tree_list(vd_tree *tree, const char *path, vd_listing *listing);
void vd_listing_free(vd_listing *listing);

#endif
