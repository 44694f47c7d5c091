/* Folders that an update builds in, inside folders that other users may be able to write.
 *
 * A name proves nothing there: anything can be renamed to it. So a new folder is checked once it is
 * open, and it gets a mark, a file that only its owner can have made. Only a marked folder is ever
 * removed with all that is in it. Functions return 0 or an errno value. */
#ifndef VD_UPDATE_TREE_PRIVATE_H
#define VD_UPDATE_TREE_PRIVATE_H

#include "os/inode.h"

/* Whether an entry belongs to this process's user, or to the user that the file system gives that
 * user's files in `folder`, as FAT and NFS may. */
bool vd_is_own(int folder, const struct stat *entry);

/* Makes and opens an empty folder that only this user can enter. */
int vd_private_make(vd_place place, int *fd);
/* Sync the folder before filling it, or a power cut may keep the contents and lose the mark. */
int vd_private_mark(int fd);
int vd_private_unmark(int fd);
/* Removes a marked or empty folder. Gives EEXIST for anything else, and 0 for nothing. */
int vd_private_remove(vd_place place);
/* The same in two steps, for a caller that syncs many folders at once between them. The second
 * reports what the first could not do. */
void vd_private_empty(vd_place place);
int vd_private_remove_emptied(vd_place place);

#endif
