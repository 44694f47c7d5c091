/* Calls on a name in an open folder. None follows a symlink of that name unless it says so. All
 * return 0 or an errno value. */
#ifndef VD_OS_PLACE_H
#define VD_OS_PLACE_H

#include "os/file.h"

#include <fcntl.h>

/* For a path as the user gave it, `folder` is AT_FDCWD. */
typedef struct vd_place {
    int folder;
    const char *name;
} vd_place;

static inline bool vd_same_inode(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Takes the flags of open(), and never waits on a FIFO. A failure stores -1, here and below. */
int vd_place_open(vd_place place, int flags, mode_t mode, int *fd);
int vd_place_open_folder(vd_place place, int *fd);
/* Follows symlinks, and also opens a folder that can be searched but not read. */
int vd_open_parent(const char *path, int *fd);
/* Opens a symlink itself, for the calls of os/inode.h. ENOSYS where the system cannot. */
int vd_place_open_symlink(vd_place place, int *fd);

int vd_place_stat(vd_place place, struct stat *info);
/* When its inode was made, which tells it from an earlier one of that number; 0 if unknown. */
uint64_t vd_place_birth(vd_place place);
/* True also if that cannot be found out. */
bool vd_place_exists(vd_place place);
/* Whether this process has the access asked for, as access() takes it. */
int vd_place_access(vd_place place, int wanted);
/* These two end the text with a NUL, or give ENAMETOOLONG. */
int vd_place_read_link(vd_place place, char *target, size_t capacity);
int vd_resolve_path(const char *path, char *resolved, size_t capacity);

/* Shows `visit` each name in a folder but "." and "..", until it returns an errno value. */
int vd_place_list(vd_place folder, int (*visit)(void *user, const char *name), void *user);

/* Its owner gets every permission whatever the umask, and others get none. */
int vd_place_make_private_folder(vd_place place);
/* The same under a new name in $TMPDIR, or /tmp. */
int vd_make_temporary_folder(char *path, size_t capacity);
int vd_place_make_symlink(vd_place place, const char *target);
int vd_place_link(vd_place from, vd_place to);
int vd_place_unlink(vd_place place);
int vd_place_remove_folder(vd_place place);

/* Takes the place of whatever is at `to`. */
int vd_place_rename(vd_place from, vd_place to);
/* Gives EEXIST if `to` is taken. Without the system's help, that is found by linking, or at worst
 * by looking first. */
int vd_place_rename_if_free(vd_place from, vd_place to);
/* Swaps two names at once. ENOSYS if the system or the file system cannot. */
int vd_place_exchange(vd_place first, vd_place second);

int vd_place_set_mode(vd_place place, mode_t mode);
int vd_place_set_owner(vd_place place, uid_t user, gid_t group);
int vd_place_set_time(vd_place place, struct timespec modified);

/* What may keep a name from being renamed or removed, beyond permissions. */
typedef struct vd_pins {
    bool is_mount;     /* something is mounted here */
    bool is_immutable; /* or append-only */
} vd_pins;

int vd_place_get_pins(vd_place place, vd_pins *pins);
/* Or append-only: what is made in it could not be removed again. */
bool vd_folder_is_immutable(int folder);

#endif
