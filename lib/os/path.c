#include "os/path.h"

#include "os/place.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int vd_path_stat(const char *path, struct stat *info)
{
    return stat(path, info) == 0 ? 0 : errno;
}

int vd_path_open(const char *path, int flags, int *fd)
{
    *fd = open(path, flags | O_NOCTTY | O_CLOEXEC);
    return *fd >= 0 ? 0 : errno;
}

const char *vd_split_path(const char *path, char folder[PATH_MAX])
{
    const char *const slash = strrchr(path, '/');
    if (slash == NULL)
        (void)snprintf(folder, PATH_MAX, ".");
    else
        (void)snprintf(folder, PATH_MAX, "%.*s", slash == path ? 1 : (int)(slash - path), path);
    return slash != NULL ? slash + 1 : path;
}

bool vd_path_is_inside(const char *path, const struct stat *folder)
{
    char real[PATH_MAX];
    if (!S_ISDIR(folder->st_mode) || realpath(path, real) == NULL)
        return false;
    for (char *slash; (slash = strrchr(real, '/')) != NULL;) {
        struct stat above;
        *slash = '\0';
        if (stat(slash == real ? "/" : real, &above) == 0 && vd_same_inode(&above, folder))
            return true;
    }
    return false;
}

static int descriptor_spelled(const char *path)
{
    static const char *const standard[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (size_t fd = 0; fd < VD_COUNT(standard); fd++)
        if (strcmp(path, standard[fd]) == 0)
            return (int)fd;
    for (size_t i = 0; i < VD_COUNT(folders); i++) {
        const size_t length = strlen(folders[i]);
        if (strncmp(path, folders[i], length) != 0)
            continue;
        const size_t digits = strspn(path + length, "0123456789");
        if (digits > 0 && digits < 10 && path[length + digits] == '\0')
            return (int)strtol(path + length, NULL, 10);
    }
    return -1;
}

int vd_descriptor_named(const char *path)
{
    char link[PATH_MAX];
    const int fd = descriptor_spelled(path);
    if (fd >= 0 || vd_place_read_link((vd_place){AT_FDCWD, path}, link, sizeof link) != 0)
        return fd;
    return descriptor_spelled(link);
}

int vd_descriptor_duplicate(int fd, int *copy)
{
    *copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return *copy >= 0 ? 0 : errno;
}

typedef struct proc_path {
    char text[32];
} proc_path;

static proc_path in_proc(int fd)
{
    proc_path path;
    (void)snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

int vd_descriptor_get_path(int fd, char *path, size_t capacity)
{
    const ssize_t size = readlink(in_proc(fd).text, path, capacity);
    if (size <= 0 || (size_t)size == capacity || path[0] != '/')
        return ENOSYS;
    path[size] = '\0';
    return 0;
}

int vd_open_unnamed(int folder, mode_t mode, int *fd)
{
#if defined(O_TMPFILE) && !defined(VD_POSIX_ONLY)
    *fd = openat(folder, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    /* Without /proc it could not be named later. */
    if (*fd >= 0 && access(in_proc(*fd).text, F_OK) == 0)
        return 0;
    (void)vd_file_close(*fd);
#else
    (void)folder;
    (void)mode;
#endif
    *fd = -1;
    return ENOSYS;
}

int vd_descriptor_link(int fd, int folder, const char *name)
{
    return linkat(AT_FDCWD, in_proc(fd).text, folder, name, AT_SYMLINK_FOLLOW) == 0 ? 0 : errno;
}

void vd_make_up_name(char *name, size_t capacity)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_REALTIME, &now);
    (void)snprintf(name, capacity, ".vdiff-%ld-%ld", (long)getpid(), (long)now.tv_nsec);
}
