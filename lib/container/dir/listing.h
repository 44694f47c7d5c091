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

/* These two return 0 or an errno value. */
int vd_listing_read(vd_listing *listing, vd_place folder);
int vd_listing_read_in(vd_listing *listing, vd_tree *tree, const char *path);
vdiff_status vd_tree_list(vd_tree *tree, const char *path, vd_listing *listing);
bool vd_listing_has(const vd_listing *listing, const char *name);
void vd_listing_free(vd_listing *listing);

#endif
