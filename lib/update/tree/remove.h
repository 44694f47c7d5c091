/* Removing all that is under a name, without following symlinks or entering mounts. */
#ifndef VD_UPDATE_TREE_REMOVE_H
#define VD_UPDATE_TREE_REMOVE_H

#include "os/inode.h"

/* These return 0 or an errno value. A name that is not there is no error. */
int vd_remove(int folder, const char *name);
/* Removes all in an open folder but `spared`, which may be NULL. Unless `owner` is VD_SAME_USER,
 * only that user's folders are entered. */
int vd_remove_contents(int folder, const char *spared, uid_t owner);

#endif
