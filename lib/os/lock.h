/* Advisory locks on whole files. */
#ifndef VD_OS_LOCK_H
#define VD_OS_LOCK_H

#include <sys/stat.h>

/* Locks a file that is open for writing, until it is closed. Returns 0, EAGAIN if another holds the
 * lock, or an errno value. */
int vd_try_lock(int fd);
/* For a file that this process cannot open: 0 if nobody has it locked, EAGAIN if somebody may, or
 * ENOSYS if the system does not tell. */
int vd_look_for_lock(const struct stat *file);

void vd_pause(unsigned milliseconds);

#endif
