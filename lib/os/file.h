/* Whole reads and writes on descriptors, and temporary files. All return 0 or an errno value. */
#ifndef VD_OS_FILE_H
#define VD_OS_FILE_H

#include "base/bytes.h"

#include <errno.h>

/* Not an errno value: the file ended first. */
#define VD_FILE_ENDED (-1)

/* Callbacks often return -1 in place of an errno value. */
static inline int vd_callback_error(int result)
{
    return result < 0 ? EIO : result;
}

int vd_file_read_at(int fd, uint64_t offset, void *bytes, size_t size);
int vd_file_write(int fd, const void *bytes, size_t size);
/* Opens a file with no name in $TMPDIR, or /tmp. */
int vd_file_temporary(int *fd);

#endif
