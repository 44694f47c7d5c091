#include "base/input.h"

#include "os/file.h"

#include <errno.h>
#include <stdlib.h>

#define SPOOL_PIECE (256 * VD_KIB)

static vdiff_input *input_new(vdiff_input fields)
{
    vdiff_input *const input = malloc(sizeof *input);
    if (input == NULL)
        return NULL;
    *input = fields;
    if (!vd_mutex_init(&input->lock)) {
        free(input);
        return NULL;
    }
    return input;
}

vdiff_input *vdiff_input_from_buffer(const void *bytes, size_t size)
{
    return input_new(
        (vdiff_input){.fd = -1, .random = true, .size = size, .bytes = size > 0 ? bytes : ""});
}

vdiff_input *vdiff_input_from_fd(int fd)
{
    return input_new((vdiff_input){.fd = fd});
}

vdiff_input *vdiff_input_from_read_at(vdiff_read_at_fn read_at, void *user, uint64_t size)
{
    return input_new(
        (vdiff_input){.fd = -1, .random = true, .size = size, .read_at = read_at, .user = user});
}

vdiff_input *vdiff_input_from_stream(vdiff_read_fn read, void *user)
{
    return input_new((vdiff_input){.fd = -1, .read = read, .user = user});
}

void vdiff_input_free(vdiff_input *input)
{
    if (input == NULL)
        return;
    if (input->owns_fd)
        vd_file_close(input->fd);
    vd_mutex_destroy(&input->lock);
    free(input);
}

void vdiff_input_set_name(vdiff_input *input, const char *name)
{
    if (input != NULL)
        input->name = name;
}

static vdiff_status read_failure(vdiff_input *input, int error)
{
    if (error == VD_FILE_ENDED)
        return vd_fail(
            input->context, VDIFF_ERROR_SYSTEM, input->subject,
            "it shrank while it was being read; try again when nothing is writing to it");
    return vd_fail_errno(input->context, input->subject, "read", error);
}

/* Files in /proc and /sys state sizes that they do not have, and are read as streams. */
static bool has_stated_size(int fd, const struct stat *info)
{
    uint8_t last;
    if (info->st_size == 0)
        return false;
    return info->st_blocks > 0 ||
           vd_file_read_at(fd, (uint64_t)info->st_size - 1, &last, 1) != VD_FILE_ENDED;
}

static vdiff_status probe_descriptor(vdiff_input *input)
{
    struct stat info;
    int error = vd_file_stat(input->fd, &info);
    if (error != 0)
        return read_failure(input, error);
    if (S_ISDIR(info.st_mode))
        return read_failure(input, EISDIR);
    if (S_ISBLK(info.st_mode) || (S_ISREG(info.st_mode) && has_stated_size(input->fd, &info))) {
        uint64_t end = 0;
        error = vd_file_tell(input->fd, &input->fd_start);
        if (error == 0)
            error = vd_file_size(input->fd, &end);
        if (error != 0)
            return read_failure(input, error);
        input->random = true;
        input->size = vd_saturating_sub(end, input->fd_start);
    }
    input->probed = true;
    return VDIFF_OK;
}

vdiff_status vd_input_bind(vdiff_input *input, vdiff_context *context, vdiff_subject subject)
{
    if (input == NULL)
        return VDIFF_ERROR_MEMORY;
    input->context = context;
    input->subject = subject;
    if (input->random && input->size > INT64_MAX / 2)
        return vd_fail(context, VDIFF_ERROR_LIMIT, subject, "inputs must be under 2^62 bytes");
    return input->random || input->read != NULL || input->probed ? VDIFF_OK
                                                                 : probe_descriptor(input);
}

static vdiff_status read_stream(vdiff_input *input, void *bytes, size_t capacity, size_t *size)
{
    *size = 0;
    if (input->read != NULL) {
        const int error = input->read(input->user, bytes, capacity, size);
        return error == 0 ? VDIFF_OK : read_failure(input, vd_callback_error(error));
    }
    for (;;) {
        const int error = vd_file_read_some(input->fd, bytes, capacity, size);
        if (error != EINTR)
            return error == 0 ? VDIFF_OK : read_failure(input, error);
        VD_TRY(vd_progress(input->context, 0));
    }
}

vdiff_status vd_input_read_next(vdiff_input *input, void *bytes, size_t capacity, size_t *size)
{
    if (input->peeked_size == 0)
        return read_stream(input, bytes, capacity, size);
    *size = vd_min_size(input->peeked_size, capacity);
    memcpy(bytes, input->peeked, *size);
    input->peeked_size -= *size;
    memmove(input->peeked, input->peeked + *size, input->peeked_size);
    return VDIFF_OK;
}

vdiff_status vd_input_peek(vdiff_input *input, uint8_t *bytes, size_t *size)
{
    if (input->random) {
        *size = vd_min_size(input->size, *size);
        return vd_input_read_at(input, 0, bytes, *size);
    }
    for (size_t got = 1; got > 0 && input->peeked_size < *size; input->peeked_size += got)
        VD_TRY(read_stream(input, input->peeked + input->peeked_size, *size - input->peeked_size,
                           &got));
    *size = vd_min_size(input->peeked_size, *size);
    memcpy(bytes, input->peeked, *size);
    return VDIFF_OK;
}

/* The file is made only once there is a byte for it. */
static vdiff_status spool_piece(vdiff_input *input, int *fd, const uint8_t *bytes, size_t size)
{
    int error = size > 0 && *fd < 0 ? vd_file_temporary(fd) : 0;
    if (error == 0)
        error = vd_file_write(*fd, bytes, size);
    if (error != 0)
        return vd_fail_errno(input->context, input->subject,
                             "copy it to a temporary file (TMPDIR sets where)", error);
    input->size += size;
    return vd_progress(input->context, 0);
}

vdiff_status vd_input_spool(vdiff_input *input, const uint8_t *head, size_t head_size)
{
    if (input->random)
        return VDIFF_OK;
    uint8_t *const piece = malloc(SPOOL_PIECE);
    if (piece == NULL)
        return VDIFF_ERROR_MEMORY;
    int fd = -1;
    input->size = 0;
    vdiff_status status = spool_piece(input, &fd, head, head_size);
    for (size_t size = 1; status == VDIFF_OK && size > 0;) {
        status = vd_input_read_next(input, piece, SPOOL_PIECE, &size);
        if (status == VDIFF_OK)
            status = spool_piece(input, &fd, piece, size);
    }
    free(piece);
    if (status == VDIFF_OK) {
        input->fd = fd;
        input->owns_fd = fd >= 0;
        input->random = true;
    } else if (fd >= 0) {
        vd_file_close(fd);
    }
    return status;
}

vdiff_status vd_input_bind_random(vdiff_input *input, vdiff_context *context, vdiff_subject subject)
{
    VD_TRY(vd_input_bind(input, context, subject));
    return vd_input_spool(input, NULL, 0);
}

vdiff_status vd_input_read_at(vdiff_input *input, uint64_t offset, void *bytes, size_t size)
{
    int error = 0;
    if (offset > input->size || size > input->size - offset)
        return vd_fail(input->context, VDIFF_ERROR_ARGUMENT, input->subject,
                       "a read goes past its end");
    if (size == 0)
        return VDIFF_OK;
    if (input->bytes != NULL) {
        memcpy(bytes, input->bytes + offset, size);
    } else if (input->read_at == NULL) {
        error = vd_file_read_at(input->fd, input->fd_start + offset, bytes, size);
    } else {
        vd_mutex_lock(&input->lock);
        error = vd_callback_error(input->read_at(input->user, offset, bytes, size));
        vd_mutex_unlock(&input->lock);
    }
    return error == 0 ? VDIFF_OK : read_failure(input, error);
}

vdiff_status vd_input_read_padded(vdiff_input *input, int64_t offset, uint8_t *bytes, size_t size)
{
    const size_t before = offset < 0 ? vd_min_size(0 - (uint64_t)offset, size) : 0;
    const uint64_t start = offset < 0 ? 0 : vd_min64((uint64_t)offset, input->size);
    const size_t inside = vd_min_size(input->size - start, size - before);
    memset(bytes, 0, before);
    memset(bytes + before + inside, 0, size - before - inside);
    return vd_input_read_at(input, start, bytes + before, inside);
}

uint64_t vd_input_hole_at(vdiff_input *input, uint64_t offset)
{
    if (input->fd < 0 || offset >= input->size)
        return 0;
    return vd_min64(vd_file_hole_at(input->fd, input->fd_start + offset, input->fd_start),
                    input->size - offset);
}

vdiff_status vd_input_view(vdiff_input *input, int64_t offset, size_t size, vd_region *scratch,
                           const uint8_t **bytes)
{
    if (input->bytes != NULL && offset >= 0 && (uint64_t)offset + size <= input->size) {
        *bytes = input->bytes + offset;
        return VDIFF_OK;
    }
    VD_TRY(vd_region_reserve(scratch, size));
    *bytes = scratch->bytes;
    return vd_input_read_padded(input, offset, scratch->bytes, size);
}
