#include "os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LARGEST_TRANSFER (256 * VD_MIB)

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

int vd_file_write(int fd, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t put =
            write(fd, (const uint8_t *)bytes + done, vd_min_size(size - done, LARGEST_TRANSFER));
        if (put > 0)
            done += (size_t)put;
        else if (put == 0)
            return ENOSPC;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int vd_file_temporary(int *fd)
{
    const char *folder = getenv("TMPDIR");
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
