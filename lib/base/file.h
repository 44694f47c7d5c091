/* Whole reads and writes on descriptors, and temporary files. All return 0 or an errno value. */
#ifndef VD_BASE_FILE_H
#define VD_BASE_FILE_H

#include "base/bytes.h"

/* Not an errno value: the file ended first. */
#define VD_FILE_ENDED (-1)

int vd_file_read_at(int fd, uint64_t offset, void *bytes, size_t size);
int vd_file_write(int fd, const void *bytes, size_t size);
/* Opens a file with no name in $TMPDIR, or /tmp. */
int vd_file_temporary(int *fd);

#endif
