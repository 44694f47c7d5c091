#include "os/place.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#if defined(__linux__) && !defined(VD_POSIX_ONLY)
#define LINUX_CALLS
#endif

static int result_of(int returned)
{
    return returned < 0 ? errno : 0;
}

int vd_place_open(vd_place place, int flags, mode_t mode, int *fd)
{
    *fd = openat(place.folder, place.name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
                 mode);
    return result_of(*fd);
}

int vd_place_open_folder(vd_place place, int *fd)
{
    return vd_place_open(place, O_RDONLY | O_DIRECTORY, 0, fd);
}

int vd_open_parent(const char *path, int *fd)
{
    *fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
#if defined(O_SEARCH)
    if (*fd < 0 && errno == EACCES)
        *fd = open(path, O_SEARCH | O_DIRECTORY | O_CLOEXEC);
#elif defined(O_PATH)
    if (*fd < 0 && errno == EACCES)
        *fd = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
#endif
    return result_of(*fd);
}

int vd_place_open_symlink(vd_place place, int *fd)
{
#ifdef LINUX_CALLS
    return vd_place_open(place, O_PATH, 0, fd);
#else
    (void)place;
    *fd = -1;
    return ENOSYS;
#endif
}

int vd_place_stat(vd_place place, struct stat *info)
{
    return result_of(fstatat(place.folder, place.name, info, AT_SYMLINK_NOFOLLOW));
}

uint64_t vd_place_birth(vd_place place)
{
#if defined(LINUX_CALLS) && defined(STATX_BTIME)
    struct statx extended;
    if (statx(place.folder, place.name, AT_SYMLINK_NOFOLLOW, STATX_BTIME, &extended) == 0 &&
        (extended.stx_mask & STATX_BTIME) != 0)
        return (uint64_t)extended.stx_btime.tv_sec * 1000000000 + extended.stx_btime.tv_nsec;
#else
    (void)place;
#endif
    return 0;
}

bool vd_place_exists(vd_place place)
{
    struct stat info;
    return vd_place_stat(place, &info) != ENOENT;
}

int vd_place_access(vd_place place, int wanted)
{
    return result_of(faccessat(place.folder, place.name, wanted, AT_EACCESS));
}

int vd_place_read_link(vd_place place, char *target, size_t capacity)
{
    const ssize_t size = readlinkat(place.folder, place.name, target, capacity);
    const int error = size < 0 ? errno : (size_t)size == capacity ? ENAMETOOLONG : 0;
    target[error == 0 ? size : 0] = '\0';
    return error;
}

int vd_resolve_path(const char *path, char *resolved, size_t capacity)
{
    char *const real = realpath(path, NULL);
    if (real == NULL)
        return errno;
    const size_t size = strlen(real) + 1;
    if (size <= capacity)
        memcpy(resolved, real, size);
    free(real);
    return size <= capacity ? 0 : ENAMETOOLONG;
}

int vd_place_list(vd_place folder, int (*visit)(void *user, const char *name), void *user)
{
    int fd;
    int error = vd_place_open_folder(folder, &fd);
    if (error != 0)
        return error;
    DIR *const stream = fdopendir(fd);
    if (stream == NULL) {
        error = errno;
        close(fd);
        return error;
    }
    while (error == 0) {
        errno = 0;
        const struct dirent *const entry = readdir(stream);
        if (entry == NULL) {
            error = errno;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            error = visit(user, entry->d_name);
    }
    closedir(stream);
    return error;
}

static int undo_umask(vd_place place)
{
    struct stat info;
    const int error = vd_place_stat(place, &info);
    if (error == 0 && S_ISDIR(info.st_mode) && (info.st_mode & S_IRWXU) != S_IRWXU)
        (void)vd_place_set_mode(place, S_IRWXU | (info.st_mode & S_ISGID));
    return error;
}

int vd_place_make_private_folder(vd_place place)
{
    return mkdirat(place.folder, place.name, S_IRWXU) != 0 ? errno : undo_umask(place);
}

int vd_make_temporary_folder(char *path, size_t capacity)
{
    const char *const folder = getenv("TMPDIR");
    if ((size_t)snprintf(path, capacity, "%s/vdiff.XXXXXX",
                         folder != NULL && folder[0] != '\0' ? folder : "/tmp") >= capacity)
        return ENAMETOOLONG;
    return mkdtemp(path) == NULL ? errno : undo_umask((vd_place){AT_FDCWD, path});
}

int vd_place_make_symlink(vd_place place, const char *target)
{
    return result_of(symlinkat(target, place.folder, place.name));
}

int vd_place_link(vd_place from, vd_place to)
{
    return result_of(linkat(from.folder, from.name, to.folder, to.name, 0));
}

int vd_place_unlink(vd_place place)
{
    return result_of(unlinkat(place.folder, place.name, 0));
}

int vd_place_remove_folder(vd_place place)
{
    return result_of(unlinkat(place.folder, place.name, AT_REMOVEDIR));
}

int vd_place_rename(vd_place from, vd_place to)
{
    return result_of(renameat(from.folder, from.name, to.folder, to.name));
}

static int rename_specially(vd_place from, vd_place to, bool exchanging)
{
#if defined(HAVE_RENAMEAT2) && !defined(VD_POSIX_ONLY)
    const int error = result_of(renameat2(from.folder, from.name, to.folder, to.name,
                                          exchanging ? RENAME_EXCHANGE : RENAME_NOREPLACE));
    return error == EINVAL || error == ENOTSUP ? ENOSYS : error;
#else
    (void)from;
    (void)to;
    (void)exchanging;
    return ENOSYS;
#endif
}

int vd_place_rename_if_free(vd_place from, vd_place to)
{
    const int error = rename_specially(from, to, false);
    if (error != ENOSYS)
        return error;
    if (vd_place_link(from, to) == 0) {
        (void)vd_place_unlink(from);
        return 0;
    }
    return vd_place_exists(to) ? EEXIST : vd_place_rename(from, to);
}

int vd_place_exchange(vd_place first, vd_place second)
{
    return rename_specially(first, second, true);
}

int vd_place_set_mode(vd_place place, mode_t mode)
{
    return result_of(fchmodat(place.folder, place.name, mode, AT_SYMLINK_NOFOLLOW));
}

int vd_place_set_owner(vd_place place, uid_t user, gid_t group)
{
    return result_of(fchownat(place.folder, place.name, user, group, AT_SYMLINK_NOFOLLOW));
}

int vd_place_set_time(vd_place place, struct timespec modified)
{
    const struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, modified};
    return result_of(utimensat(place.folder, place.name, times, AT_SYMLINK_NOFOLLOW));
}

int vd_place_get_pins(vd_place place, vd_pins *pins)
{
    *pins = (vd_pins){0};
#if defined(LINUX_CALLS) && defined(STATX_ATTR_MOUNT_ROOT)
    struct statx extended;
    if (statx(place.folder, place.name, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT, 0, &extended) == 0) {
        pins->is_mount = (extended.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
        pins->is_immutable =
            (extended.stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND)) != 0;
        if (pins->is_mount || (extended.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT) != 0)
            return 0;
    }
#endif
    /* This misses a bind mount from the same file system. Only folders are compared, since an
     * overlay's files show the devices of its layers. */
    struct stat info;
    struct stat folder;
    if (fstatat(place.folder, place.name, &info, AT_SYMLINK_NOFOLLOW) != 0 ||
        fstatat(place.folder, ".", &folder, 0) != 0)
        return errno;
    pins->is_mount = S_ISDIR(info.st_mode) && info.st_dev != folder.st_dev;
    return 0;
}

bool vd_folder_is_immutable(int folder)
{
    vd_pins pins;
    return vd_place_get_pins((vd_place){folder, "."}, &pins) == 0 && pins.is_immutable;
}
