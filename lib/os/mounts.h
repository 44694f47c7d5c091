/* What is mounted where. Without Linux's help, the answers are all no. */
#ifndef VD_OS_MOUNTS_H
#define VD_OS_MOUNTS_H

#include <stdbool.h>
#include <stddef.h>

typedef enum vd_mount_tie {
    VD_NO_MOUNT,
    VD_MOUNTED_ON,  /* something is mounted on the path */
    VD_MOUNTED_FROM /* the path is a folder that is also mounted somewhere else */
} vd_mount_tie;

/* Finds a mount that involves a folder or anything below it. The folder's path is absolute and has
 * no symlinks, and the one stored is relative to it. Only this process's mounts can be seen. */
vd_mount_tie vd_find_mount_within(const char *folder, char *path, size_t capacity);

bool vd_is_on_overlay(int fd);

#endif
