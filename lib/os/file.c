#include "os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LARGEST_TRANSFER (256 * VD_MIB)
#define LONGEST_WAIT_MS 100

int vd_file_read_at(int fd, uint64_t offset, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t got =
            pread(fd, (uint8_t *)bytes + done, vd_min_size(size - done, LARGEST_TRANSFER),
                  (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0)
            return VD_FILE_ENDED;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int vd_file_write_at(int fd, uint64_t offset, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t put =
            pwrite(fd, (const uint8_t *)bytes + done, vd_min_size(size - done, LARGEST_TRANSFER),
                   (off_t)(offset + done));
        if (put > 0)
            done += (size_t)put;
        else if (put == 0)
            return ENOSPC;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

/* After a failed transfer: 0 once it is worth trying again, or else why not. */
static int await(int fd, short events)
{
    const int error = errno;
#if EWOULDBLOCK != EAGAIN
    if (error != EAGAIN && error != EWOULDBLOCK)
#else
    if (error != EAGAIN)
#endif
        return error;
    const int ready = poll(&(struct pollfd){.fd = fd, .events = events}, 1, LONGEST_WAIT_MS);
    if (ready < 0)
        return errno;
    return ready == 0 ? EINTR : 0;
}

int vd_file_read_some(int fd, void *bytes, size_t capacity, size_t *size)
{
    *size = 0;
    for (;;) {
        const ssize_t got = read(fd, bytes, vd_min_size(capacity, LARGEST_TRANSFER));
        if (got >= 0) {
            *size = (size_t)got;
            return 0;
        }
        const int error = await(fd, POLLIN);
        if (error != 0)
            return error;
    }
}

int vd_file_write_some(int fd, const void *bytes, size_t size, size_t *written)
{
    *written = 0;
    for (;;) {
        const ssize_t put = write(fd, bytes, vd_min_size(size, LARGEST_TRANSFER));
        if (put >= 0) {
            *written = (size_t)put;
            return put == 0 && size > 0 ? ENOSPC : 0;
        }
        const int error = await(fd, POLLOUT);
        if (error != 0)
            return error;
    }
}

int vd_file_write(int fd, const void *bytes, size_t size)
{
    for (size_t done = 0, written; done < size; done += written) {
        const int error =
            vd_file_write_some(fd, (const uint8_t *)bytes + done, size - done, &written);
        if (error != 0 && error != EINTR)
            return error;
    }
    return 0;
}

int vd_file_stat(int fd, struct stat *info)
{
    return fstat(fd, info) == 0 ? 0 : errno;
}

int vd_file_tell(int fd, uint64_t *position)
{
    const off_t found = lseek(fd, 0, SEEK_CUR);
    *position = found < 0 ? 0 : (uint64_t)found;
    return found < 0 ? errno : 0;
}

int vd_file_seek(int fd, uint64_t position)
{
    return lseek(fd, (off_t)position, SEEK_SET) < 0 ? errno : 0;
}

int vd_file_size(int fd, uint64_t *size)
{
    uint64_t position;
    *size = 0;
    const int error = vd_file_tell(fd, &position);
    if (error != 0)
        return error;
    const off_t end = lseek(fd, 0, SEEK_END);
    if (end < 0)
        return errno;
    *size = (uint64_t)end;
    return vd_file_seek(fd, position);
}

int vd_file_mode(int fd, bool *readable, bool *appends)
{
    const int mode = fcntl(fd, F_GETFL);
    *readable = mode >= 0 && (mode & O_ACCMODE) != O_WRONLY;
    *appends = mode >= 0 && (mode & O_APPEND) != 0;
    return mode < 0 ? errno : 0;
}

int vd_file_truncate(int fd, uint64_t size)
{
    while (ftruncate(fd, (off_t)size) != 0) {
        if (errno != EINTR)
            return errno;
    }
    return 0;
}

int vd_file_close(int fd)
{
    return fd < 0 || close(fd) == 0 ? 0 : errno;
}

uint64_t vd_file_hole_at(int fd, uint64_t offset, uint64_t position)
{
#if defined(SEEK_DATA) && !defined(VD_POSIX_ONLY)
    struct stat info;
    const off_t data = lseek(fd, (off_t)offset, SEEK_DATA);
    if (data >= 0)
        return vd_file_seek(fd, position) == 0 ? vd_saturating_sub((uint64_t)data, offset) : 0;
    /* No data follows, which is also so beyond the end of a file that has shrunk. */
    if (errno == ENXIO && fstat(fd, &info) == 0)
        return vd_saturating_sub((uint64_t)info.st_size, offset);
#else
    (void)fd;
    (void)offset;
    (void)position;
#endif
    return 0;
}

int vd_file_temporary(int *fd)
{
    return vd_file_temporary_in(NULL, fd);
}

int vd_file_temporary_in(const char *folder, int *fd)
{
    if (folder == NULL)
        folder = getenv("TMPDIR");
    if (folder == NULL || folder[0] == '\0')
        folder = "/tmp";
#if defined(O_TMPFILE) && !defined(VD_POSIX_ONLY)
    *fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (*fd >= 0)
        return 0;
#endif
    char path[4096];
    if (snprintf(path, sizeof path, "%s/vdiff.XXXXXX", folder) >= (int)sizeof path)
        return ENAMETOOLONG;
    *fd = mkstemp(path);
    if (*fd < 0)
        return errno;
    unlink(path);
    fcntl(*fd, F_SETFD, FD_CLOEXEC);
    return 0;
}
