/* Holds bytes for later: in memory while they are few, and then in a file with no name. */
#ifndef VD_BASE_SPOOL_H
#define VD_BASE_SPOOL_H

#include "base/output.h"

/* The usual `kept`. */
#define VD_SPOOL_IN_MEMORY VD_MIB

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
vdiff_status vd_spool_read_at(vdiff_context *context, const vd_spool *spool, uint64_t offset,
                              uint8_t *bytes, size_t size);
vdiff_status vd_spool_write_out(const vd_spool *spool, vdiff_output *output);
void vd_spool_close(vd_spool *spool);

#endif
