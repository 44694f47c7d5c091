#include "os/space.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#if defined(__linux__) && !defined(VD_POSIX_ONLY)
#define LINUX_CALLS 1
#else
#define LINUX_CALLS 0
#endif

uint64_t vd_free_space(int fd)
{
    struct statvfs info;
    if (fstatvfs(fd, &info) != 0 || info.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)(geteuid() == 0 ? info.f_bfree : info.f_bavail) * info.f_frsize;
}

uint64_t vd_file_size_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return UINT64_MAX;
    return limit.rlim_cur;
}

int vd_allocate(int fd, uint64_t offset, uint64_t size)
{
    int error;
    do {
#if LINUX_CALLS
        /* The C library's stand-in for this would write to every block. */
        error = fallocate(fd, 0, (off_t)offset, (off_t)size) == 0 ? 0 : errno;
#else
        error = posix_fallocate(fd, (off_t)offset, (off_t)size);
#endif
    } while (error == EINTR);
    return error == EOPNOTSUPP || error == ENOSYS || error == EINVAL ? 0 : error;
}

void vd_find_hole(int fd, uint64_t size, uint64_t offset, uint64_t *start, uint64_t *end)
{
    *start = size;
    *end = UINT64_MAX;
#if LINUX_CALLS
    const off_t hole = lseek(fd, (off_t)offset, SEEK_HOLE);
    if (hole < 0)
        return;
    *start = (uint64_t)hole;
    const off_t data = lseek(fd, hole, SEEK_DATA);
    if (data > hole)
        *end = (uint64_t)data;
#else
    (void)fd;
    (void)offset;
#endif
}

void vd_start_writeback(int fd, uint64_t offset, uint64_t size)
{
#if LINUX_CALLS
    (void)sync_file_range(fd, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
#else
    (void)fd;
    (void)offset;
    (void)size;
#endif
}

bool vd_may_set_group_bit(uint32_t group)
{
    if (geteuid() == 0 || getegid() == group)
        return true;
    const int most = getgroups(0, NULL);
    gid_t *const groups = most > 0 ? calloc((size_t)most, sizeof *groups) : NULL;
    bool is_member = false;
    for (int i = groups != NULL ? getgroups(most, groups) : 0; i > 0; i--)
        is_member |= groups[i - 1] == group;
    free(groups);
    return is_member;
}
