#include "base/output.h"

#include "os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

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
    output->readable = output->kind == VD_OUTPUT_MEMORY;
    if (output->kind == VD_OUTPUT_FD) {
        const off_t start = lseek(output->fd, 0, SEEK_CUR);
        const int mode = fcntl(output->fd, F_GETFL);
        struct stat info;
        output->readable = start >= 0 && (mode & (O_ACCMODE | O_APPEND)) == O_RDWR;
        output->fd_start = (uint64_t)start;
        /* Anywhere else, bytes that are skipped would not read as zeros. */
        output->sparse = (output->flags & VDIFF_OUTPUT_SPARSE) != 0 && (mode & O_APPEND) == 0 &&
                         fstat(output->fd, &info) == 0 && S_ISREG(info.st_mode) &&
                         info.st_size <= start;
    }
    return VDIFF_OK;
}

static int write_after_hole(vdiff_output *output, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return 0;
    if (output->hole > 0 && lseek(output->fd, (off_t)output->hole, SEEK_CUR) < 0)
        return errno;
    output->hole = 0;
    return vd_file_write(output->fd, bytes, size);
}

static int write_sparsely(vdiff_output *output, const uint8_t *bytes, size_t size)
{
    size_t unwritten = 0;
    for (size_t at = (size_t)((0 - output->size) % HOLE_SIZE); at + HOLE_SIZE <= size;
         at += HOLE_SIZE) {
        if (bytes[at] != 0 || memcmp(bytes + at, bytes + at + 1, HOLE_SIZE - 1) != 0)
            continue;
        const int error = write_after_hole(output, bytes + unwritten, at - unwritten);
        if (error != 0)
            return error;
        output->hole += HOLE_SIZE;
        unwritten = at + HOLE_SIZE;
    }
    return write_after_hole(output, bytes + unwritten, size - unwritten);
}

vdiff_status vd_output_write(vdiff_output *output, const void *bytes, size_t size)
{
    int error = 0;
    if (size == 0)
        return VDIFF_OK;
    switch (output->kind) {
    case VD_OUTPUT_NOWHERE:
        break;
    case VD_OUTPUT_FD:
        error = output->sparse ? write_sparsely(output, bytes, size)
                               : vd_file_write(output->fd, bytes, size);
        break;
    case VD_OUTPUT_CALLBACK:
        error = vd_callback_error(output->write(output->user, bytes, size));
        break;
    case VD_OUTPUT_MEMORY:
        vd_buffer_put(&output->memory, bytes, size);
        VD_TRY(vd_buffer_status(&output->memory));
        break;
    }
    if (error != 0)
        return vd_fail_errno(output->context, output->subject, "write", error);
    output->size += size;
    return VDIFF_OK;
}

vdiff_status vd_output_finish(vdiff_output *output)
{
    /* Whoever shares the descriptor must go on after a final hole, not in it. */
    const off_t end = (off_t)(output->fd_start + output->size);
    if (output->hole > 0 &&
        (ftruncate(output->fd, end) != 0 || lseek(output->fd, end, SEEK_SET) < 0))
        return vd_fail_errno(output->context, output->subject, "write", errno);
    return VDIFF_OK;
}

vdiff_status vd_output_read_at(vdiff_output *output, uint64_t offset, void *bytes, size_t size)
{
    if (output->kind == VD_OUTPUT_MEMORY) {
        memcpy(bytes, output->memory.bytes + offset, size);
        return VDIFF_OK;
    }
    const size_t stored = vd_min_size(vd_saturating_sub(output->size - output->hole, offset), size);
    memset((uint8_t *)bytes + stored, 0, size - stored);
    const int error = vd_file_read_at(output->fd, output->fd_start + offset, bytes, stored);
    if (error != 0)
        return vd_fail_errno(output->context, output->subject, "read it back",
                             error == VD_FILE_ENDED ? EIO : error);
    return VDIFF_OK;
}
