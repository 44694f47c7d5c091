/* Calls on a path as the user gave it, which follow its symlinks. An int result is 0 or an errno
 * value. */
#ifndef VD_OS_PATH_H
#define VD_OS_PATH_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

int vd_path_stat(const char *path, struct stat *info);
/* Takes the flags of open(). Opening a FIFO waits for its other end, or for a signal. */
int vd_path_open(const char *path, int flags, int *fd);
/* Stores the folder of `path`, and gives its last part. */
const char *vd_split_path(const char *path, char folder[PATH_MAX]);
/* Whether a path really lies at any depth in the folder that `folder` describes. */
bool vd_path_is_inside(const char *path, const struct stat *folder);

/* The open descriptor that a path such as /dev/stdout or /dev/fd/3, or a symlink to one, stands
 * for; or -1. */
int vd_descriptor_named(const char *path);
int vd_descriptor_duplicate(int fd, int *copy);
/* Where an open file is now. ENOSYS if the system does not tell. */
int vd_descriptor_get_path(int fd, char *path, size_t capacity);

/* Opens an empty file in a folder, which has no name until vd_descriptor_link() gives it one.
 * ENOSYS if the system or the file system cannot. */
int vd_open_unnamed(int folder, mode_t mode, int *fd);
int vd_descriptor_link(int fd, int folder, const char *name);
/* Makes up a hidden name that is unlikely to be taken, and another at each call. */
void vd_make_up_name(char *name, size_t capacity);

#endif
