#include "os/sync.h"

#include "base/bytes.h"

#include <errno.h>
#include <unistd.h>

int vd_sync(int fd)
{
    if (fsync(fd) == 0 || errno == EINVAL || errno == ENOTSUP)
        return 0;
    if (errno != EBADF || fd < 0)
        return errno;
    /* A folder that cannot be read cannot be synced by itself. */
    sync();
    return 0;
}

int vd_sync_contents(int fd)
{
    if (fdatasync(fd) == 0)
        return 0;
    return errno == EINVAL || errno == ENOTSUP ? vd_sync(fd) : errno;
}

#if defined(__linux__) && defined(HAVE_SYNCFS) && !defined(VD_POSIX_ONLY)

#include <linux/magic.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

/* Before Linux 5.17, syncfs() dropped some of a file system's errors. */
static bool reports_errors(void)
{
    struct utsname system;
    char *rest;
    if (uname(&system) != 0)
        return false;
    const unsigned long major = strtoul(system.release, &rest, 10);
    return major > 5 || (major == 5 && *rest == '.' && strtoul(rest + 1, NULL, 10) >= 17);
}

bool vd_can_sync_file_system(int fd)
{
    static const uint32_t trusted[] = {EXT4_SUPER_MAGIC, 0x58465342 /* XFS */, BTRFS_SUPER_MAGIC,
                                       F2FS_SUPER_MAGIC, TMPFS_MAGIC};
    struct statfs info;
    if (fstatfs(fd, &info) != 0)
        return false;
    for (size_t i = 0; i < VD_COUNT(trusted); i++)
        if ((uint32_t)info.f_type == trusted[i])
            return reports_errors();
    return false;
}

int vd_sync_file_system(int fd)
{
    /* Without a journal, only fsync() is sure to end by flushing the drive's cache. */
    return syncfs(fd) != 0 ? errno : vd_sync(fd);
}

#else

bool vd_can_sync_file_system(int fd)
{
    (void)fd;
    return false;
}

int vd_sync_file_system(int fd)
{
    (void)fd;
    return ENOSYS;
}

#endif
