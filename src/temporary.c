#include "temporary.h"

#include "signals.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define NAME_ROOM 64
#define NAME_ATTEMPTS 100

char *folder_of(const char *path)
{
    const char *const slash = strrchr(path, '/');
    if (slash == NULL)
        return strdup(".");
    return strndup(path, slash == path ? 1 : (size_t)(slash - path));
}

const char *default_temporary_folder(void)
{
    const char *const folder = getenv("TMPDIR");
    return folder != NULL && folder[0] != '\0' ? folder : "/tmp";
}

typedef struct descriptor_path {
    char text[32];
} descriptor_path;

static descriptor_path path_of_descriptor(int fd)
{
    descriptor_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

/* Gives -1 if the file could not be made, or could not be named later. */
static int open_unnamed(const char *folder, mode_t mode)
{
#if defined(O_TMPFILE) && !defined(VD_POSIX_ONLY)
    const int fd = open(folder, O_TMPFILE | O_RDWR, mode);
    if (fd < 0 || access(path_of_descriptor(fd).text, F_OK) == 0)
        return fd;
    close(fd);
#else
    (void)folder;
    (void)mode;
#endif
    return -1;
}

/* Links the file to `path` if it is open, and otherwise creates it there. */
static int claim(int *fd, const char *path, mode_t mode)
{
    if (*fd >= 0) {
        const descriptor_path link = path_of_descriptor(*fd);
        return linkat(AT_FDCWD, link.text, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0 ? 0 : errno;
    }
    *fd = open(path, O_RDWR | O_CREAT | O_EXCL, mode);
    return *fd >= 0 ? 0 : errno;
}

/* Call with signals blocked. */
static int take_hidden_name(temporary *file, const char *folder, mode_t mode)
{
    const size_t capacity = strlen(folder) + NAME_ROOM;
    char *const path = malloc(capacity);
    int error = path != NULL ? EEXIST : ENOMEM;
    for (long attempt = 0; error == EEXIST && attempt < NAME_ATTEMPTS; attempt++) {
        struct timespec time;
        clock_gettime(CLOCK_REALTIME, &time);
        snprintf(path, capacity, "%s/.vdiff-%ld-%ld", folder, (long)getpid(),
                 time.tv_nsec + attempt);
        error = claim(&file->fd, path, mode);
    }
    if (error == 0)
        file->path = path;
    else
        free(path);
    return error;
}

static int take_name_until_signal(temporary *file, const char *folder, mode_t mode)
{
    signals_block();
    const int error = take_hidden_name(file, folder, mode);
    signals_set_litter(file->path);
    signals_unblock();
    return error;
}

static void forget_name(temporary *file)
{
    signals_set_litter(NULL);
    free(file->path);
    file->path = NULL;
}

int temporary_open(temporary *file, const char *folder, mode_t mode)
{
    *file = (temporary){.fd = open_unnamed(folder, mode)};
    return file->fd >= 0 ? 0 : take_name_until_signal(file, folder, mode);
}

static int rename_without_overwriting(const char *from, const char *to)
{
#if defined(HAVE_RENAMEAT2) && !defined(VD_POSIX_ONLY)
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return 0;
    if (errno != EINVAL && errno != ENOSYS)
        return errno;
#endif
    if (link(from, to) == 0) {
        unlink(from);
        return 0;
    }
    /* A file system without hard links leaves only looking first. */
    struct stat info;
    if (errno == EEXIST || lstat(to, &info) == 0)
        return EEXIST;
    return rename(from, to) == 0 ? 0 : errno;
}

int temporary_publish(temporary *file, const char *folder, const char *path, bool overwrite)
{
    if (fsync(file->fd) != 0 && errno != EINVAL)
        return errno;
    int error = file->path == NULL ? take_name_until_signal(file, folder, 0) : 0;
    if (close(file->fd) != 0 && error == 0)
        error = errno;
    file->fd = -1;
    if (error != 0)
        return error;
    if (overwrite)
        error = rename(file->path, path) == 0 ? 0 : errno;
    else
        error = rename_without_overwriting(file->path, path);
    if (error == 0)
        forget_name(file);
    return error;
}

void temporary_discard(temporary *file)
{
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
    if (file->path != NULL) {
        unlink(file->path);
        forget_name(file);
    }
}

int temporary_open_nameless(const char *folder, int *fd)
{
    temporary file = {.fd = open_unnamed(folder, 0600)};
    int error = 0;
    if (file.fd < 0) {
        signals_block();
        error = take_hidden_name(&file, folder, 0600);
        if (error == 0)
            unlink(file.path);
        signals_unblock();
        free(file.path);
    }
    *fd = file.fd;
    return error;
}

int sync_folder(const char *folder)
{
    /* Some folders can be written but not opened, and some file systems cannot sync one. */
    const int fd = open(folder, O_RDONLY | O_DIRECTORY);
    if (fd < 0)
        return errno == EACCES ? 0 : errno;
    const int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
    close(fd);
    return error;
}
