#include "os/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* A lock of the open file also keeps out the other threads of this process. */
#if defined(F_OFD_SETLK) && !defined(VD_POSIX_ONLY)
#define SET_LOCK F_OFD_SETLK
#else
#define SET_LOCK F_SETLK
#endif

int vd_try_lock(int fd)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(fd, SET_LOCK, &whole) == 0)
        return 0;
    return errno == EACCES ? EAGAIN : errno;
}

int vd_look_for_lock(const struct stat *file)
{
    /* A line names its file as MAJOR:MINOR:INODE. The device is not always the one in `file`. */
    char inode[32];
    char line[256];
    FILE *const locks = fopen("/proc/locks", "re");
    if (locks == NULL)
        return ENOSYS;
    (void)snprintf(inode, sizeof inode, ":%ju ", (uintmax_t)file->st_ino);
    int answer = 0;
    while (answer == 0 && fgets(line, sizeof line, locks) != NULL)
        answer = strstr(line, inode) != NULL ? EAGAIN : 0;
    if (ferror(locks))
        answer = EAGAIN;
    (void)fclose(locks);
    return answer;
}

void vd_pause(unsigned milliseconds)
{
    const struct timespec time = {.tv_sec = (time_t)(milliseconds / 1000),
                                  .tv_nsec = (long)(milliseconds % 1000) * 1000000};
    (void)nanosleep(&time, NULL);
}
