#include "base/spool.h"

#include "os/file.h"

#include <errno.h>

vdiff_status vd_spool_settle(vdiff_context *context, vd_spool *spool, size_t kept)
{
    VD_TRY(vd_buffer_status(&spool->tail));
    if (spool->tail.size <= kept)
        return VDIFF_OK;
    int error = spool->has_file ? 0 : vd_file_temporary(&spool->fd);
    if (error == 0) {
        spool->has_file = true;
        error = vd_file_write(spool->fd, spool->tail.bytes, spool->tail.size);
    }
    if (error != 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_PATCH, "write a temporary file in $TMPDIR",
                             error);
    spool->spilled += spool->tail.size;
    spool->tail.size = 0;
    return VDIFF_OK;
}

vdiff_status vd_spool_read_at(vdiff_context *context, const vd_spool *spool, uint64_t offset,
                              uint8_t *bytes, size_t size)
{
    const size_t in_file = vd_min_size(vd_saturating_sub(spool->spilled, offset), size);
    const int error = vd_file_read_at(spool->fd, offset, bytes, in_file);
    if (error != 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_PATCH, "read a temporary file in $TMPDIR",
                             error == VD_FILE_ENDED ? EIO : error);
    if (in_file < size)
        memcpy(bytes + in_file, spool->tail.bytes + (offset + in_file - spool->spilled),
               size - in_file);
    return VDIFF_OK;
}

vdiff_status vd_spool_write_out(const vd_spool *spool, vdiff_output *output)
{
    uint8_t piece[32 * VD_KIB];
    VD_TRY(vd_buffer_status(&spool->tail));
    for (uint64_t offset = 0; offset < spool->spilled; offset += sizeof piece) {
        const size_t size = vd_min_size(spool->spilled - offset, sizeof piece);
        VD_TRY(vd_spool_read_at(output->context, spool, offset, piece, size));
        VD_TRY(vd_output_write(output, piece, size));
    }
    return vd_output_write(output, spool->tail.bytes, spool->tail.size);
}

void vd_spool_close(vd_spool *spool)
{
    if (spool->has_file)
        vd_file_close(spool->fd);
    vd_buffer_free(&spool->tail);
}
