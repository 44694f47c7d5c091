/* Reading an entry's extended attributes into a list, as dir/attributes.h describes those. */
#ifndef VD_CONTAINER_DIR_XATTRS_H
#define VD_CONTAINER_DIR_XATTRS_H

#include "container/dir/tree.h"

/* Makes `list` that of a file or folder, without those that mean nothing on another machine. */
vdiff_status vd_xattrs_read(vd_tree *tree, const char *path, vd_buffer *list);
/* Turns a list into one that drops the same names. */
vdiff_status vd_xattrs_drop_values(vd_buffer *list);

#endif
