/* What is done with open descriptors, and temporary files. An int result is 0 or an errno value. */
#ifndef VD_OS_FILE_H
#define VD_OS_FILE_H

#include "base/bytes.h"

#include <errno.h>
#include <sys/stat.h>

/* Not an errno value: the file ended first. */
#define VD_FILE_ENDED (-1)

/* Callbacks often return -1 in place of an errno value. */
static inline int vd_callback_error(int result)
{
    return result < 0 ? EIO : result;
}

/* These transfer all `size` bytes. */
int vd_file_read_at(int fd, uint64_t offset, void *bytes, size_t size);
int vd_file_write_at(int fd, uint64_t offset, const void *bytes, size_t size);
int vd_file_write(int fd, const void *bytes, size_t size);

/* These transfer some bytes at the descriptor's position; a read gives none only at the end. They
 * wait even if the descriptor is non-blocking, and give EINTR after a signal or a tenth of a second
 * of such waiting, so that the caller can look for a cancellation before it tries again. */
int vd_file_read_some(int fd, void *bytes, size_t capacity, size_t *size);
int vd_file_write_some(int fd, const void *bytes, size_t size, size_t *written);

int vd_file_stat(int fd, struct stat *info);
int vd_file_tell(int fd, uint64_t *position);
int vd_file_seek(int fd, uint64_t position);
/* The size of a file or block device. Leaves the position as it was. */
int vd_file_size(int fd, uint64_t *size);
/* Whether the descriptor is also open for reading, and whether it appends. */
int vd_file_mode(int fd, bool *readable, bool *appends);
int vd_file_truncate(int fd, uint64_t size);
/* Does nothing with -1. */
int vd_file_close(int fd);

/* How many bytes from `offset` on are a hole, which reads as zeros: 0 if none are, or if the system
 * cannot tell. Leaves the descriptor at `position`. */
uint64_t vd_file_hole_at(int fd, uint64_t offset, uint64_t position);

/* Opens a file with no name in `folder` or, if that is NULL, in $TMPDIR or /tmp. */
int vd_file_temporary_in(const char *folder, int *fd);
int vd_file_temporary(int *fd);

#endif
