/* Removing a whole tree. */
#ifndef VD_UPDATE_TREE_REMOVE_H
#define VD_UPDATE_TREE_REMOVE_H

/* Removes whatever has this name, if anything does: to any depth, read-only folders too, never
 * through a symlink or into a mount. Removes all that it can, and returns 0 or an errno
 * value. */
int vd_remove(int folder, const char *name);

#endif
