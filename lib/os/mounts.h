/* What is mounted where. Without Linux's help, the answers are all no. */
#ifndef VD_OS_MOUNTS_H
#define VD_OS_MOUNTS_H

#include <stdbool.h>
#include <stddef.h>

/* Finds a mount point anywhere below a folder, whose path is absolute and has no symlinks. Stores
 * its path relative to the folder. */
bool vd_find_mount_below(const char *folder, char *path, size_t capacity);

bool vd_is_on_overlay(int fd);

#endif
