#include "base/output.h"

#include "os/file.h"

#include <errno.h>
#include <stdlib.h>

#define HOLE_SIZE (4 * VD_KIB)

static vdiff_output *output_new(vdiff_output fields)
{
    vdiff_output *const output = malloc(sizeof *output);
    if (output != NULL)
        *output = fields;
    return output;
}

vdiff_output *vdiff_output_to_fd(int fd, unsigned flags)
{
    return output_new((vdiff_output){.kind = VD_OUTPUT_FD, .fd = fd, .flags = flags});
}

vdiff_output *vdiff_output_to_callback(vdiff_write_fn write, void *user)
{
    return output_new((vdiff_output){.kind = VD_OUTPUT_CALLBACK, .write = write, .user = user});
}

vdiff_output *vdiff_output_to_nowhere(void)
{
    return output_new((vdiff_output){.kind = VD_OUTPUT_NOWHERE});
}

void vdiff_output_free(vdiff_output *output)
{
    free(output);
}

vdiff_status vd_output_bind(vdiff_output *output, vdiff_context *context, vdiff_subject subject)
{
    if (output == NULL)
        return VDIFF_ERROR_MEMORY;
    if ((output->flags & ~(unsigned)VDIFF_OUTPUT_SPARSE) != 0)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, subject, "unknown output flags");
    output->context = context;
    output->subject = subject;
    output->size = 0;
    output->hole = 0;
    output->readable = output->kind == VD_OUTPUT_MEMORY || output->read_at != NULL;
    if (output->kind == VD_OUTPUT_FD) {
        struct stat info;
        bool readable;
        bool appends;
        const bool seeks = vd_file_tell(output->fd, &output->fd_start) == 0 &&
                           vd_file_mode(output->fd, &readable, &appends) == 0 && !appends;
        output->readable = seeks && readable;
        /* Anywhere else, bytes that are skipped would not read as zeros. */
        output->sparse = (output->flags & VDIFF_OUTPUT_SPARSE) != 0 && seeks &&
                         vd_file_stat(output->fd, &info) == 0 && S_ISREG(info.st_mode) &&
                         (uint64_t)info.st_size <= output->fd_start;
    }
    return VDIFF_OK;
}

static vdiff_status checked(vdiff_output *output, int error)
{
    return error == 0 ? VDIFF_OK : vd_fail_errno(output->context, output->subject, "write", error);
}

/* A signal cuts a waiting write short, or fails it if nothing has gone yet. */
static vdiff_status write_descriptor(vdiff_output *output, const uint8_t *bytes, size_t size)
{
    for (size_t written; size > 0; size -= written, bytes += written) {
        const int error = vd_file_write_some(output->fd, bytes, size, &written);
        VD_TRY(checked(output, error == EINTR ? 0 : error));
        if (written < size)
            VD_TRY(vd_progress(output->context, 0));
    }
    return VDIFF_OK;
}

/* Writes bytes that belong at `offset` of the output. */
static vdiff_status write_after_hole(vdiff_output *output, uint64_t offset, const uint8_t *bytes,
                                     size_t size)
{
    if (size == 0)
        return VDIFF_OK;
    if (output->hole > 0)
        VD_TRY(checked(output, vd_file_seek(output->fd, output->fd_start + offset)));
    output->hole = 0;
    return write_descriptor(output, bytes, size);
}

static vdiff_status write_sparsely(vdiff_output *output, const uint8_t *bytes, size_t size)
{
    size_t unwritten = 0;
    for (size_t at = (size_t)((0 - output->size) % HOLE_SIZE); at + HOLE_SIZE <= size;
         at += HOLE_SIZE) {
        if (!vd_all_zero(bytes + at, HOLE_SIZE))
            continue;
        VD_TRY(
            write_after_hole(output, output->size + unwritten, bytes + unwritten, at - unwritten));
        output->hole += HOLE_SIZE;
        unwritten = at + HOLE_SIZE;
    }
    return write_after_hole(output, output->size + unwritten, bytes + unwritten, size - unwritten);
}

vdiff_status vd_output_write(vdiff_output *output, const void *bytes, size_t size)
{
    if (size == 0)
        return VDIFF_OK;
    switch (output->kind) {
    case VD_OUTPUT_NOWHERE:
        break;
    case VD_OUTPUT_FD:
        VD_TRY(output->sparse ? write_sparsely(output, bytes, size)
                              : write_descriptor(output, bytes, size));
        break;
    case VD_OUTPUT_CALLBACK:
        VD_TRY(checked(output, vd_callback_error(output->write(output->user, bytes, size))));
        break;
    case VD_OUTPUT_MEMORY:
        vd_buffer_put(&output->memory, bytes, size);
        VD_TRY(vd_buffer_status(&output->memory));
        break;
    }
    if (output->sha256 != NULL)
        vd_sha256_add(output->sha256, bytes, size);
    output->size += size;
    return VDIFF_OK;
}

vdiff_status vd_output_finish(vdiff_output *output)
{
    const uint64_t end = output->fd_start + output->size;
    if (output->hole == 0)
        return VDIFF_OK;
    VD_TRY(checked(output, vd_file_truncate(output->fd, end)));
    /* Whoever shares the descriptor must go on after a final hole, not in it. */
    return checked(output, vd_file_seek(output->fd, end));
}

vdiff_status vd_output_read_at(vdiff_output *output, uint64_t offset, void *bytes, size_t size)
{
    if (output->kind == VD_OUTPUT_MEMORY) {
        memcpy(bytes, output->memory.bytes + offset, size);
        return VDIFF_OK;
    }
    const size_t stored = vd_min_size(vd_saturating_sub(output->size - output->hole, offset), size);
    memset((uint8_t *)bytes + stored, 0, size - stored);
    const int error = output->read_at != NULL
                          ? vd_callback_error(output->read_at(output->user, offset, bytes, size))
                          : vd_file_read_at(output->fd, output->fd_start + offset, bytes, stored);
    if (error != 0)
        return vd_fail_errno(output->context, output->subject, "read it back",
                             error == VD_FILE_ENDED ? EIO : error);
    return VDIFF_OK;
}
