/* Holds the part of a patch that has to wait for a header: in memory while it is small, and then in
 * a file with no name. */
#ifndef VD_FORMAT_SPOOL_H
#define VD_FORMAT_SPOOL_H

#include "base/output.h"

/* Starts zeroed. Append to `tail`, and call vd_spool_settle() now and then. */
typedef struct vd_spool {
    vd_buffer tail;
    uint64_t spilled; /* how many bytes before the tail are in the file */
    bool has_file;
    int fd;
} vd_spool;

static inline uint64_t vd_spool_size(const vd_spool *spool)
{
    return spool->spilled + spool->tail.size;
}

/* Reports a failed append, and empties the tail into the file if it has over `kept` bytes. */
vdiff_status vd_spool_settle(vdiff_context *context, vd_spool *spool, size_t kept);
vdiff_status vd_spool_write_out(const vd_spool *spool, vdiff_output *output);
void vd_spool_close(vd_spool *spool);

#endif
