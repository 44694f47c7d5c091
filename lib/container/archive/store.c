#include "container/archive/store.h"

#include "os/file.h"

#include <inttypes.h>

#define PIECE (256 * VD_KIB)

vd_store vd_store_of(vdiff_context *context, vdiff_subject subject, uint64_t memory)
{
    return (vd_store){.context = context, .subject = subject, .memory = memory};
}

void vd_store_close(vd_store *store)
{
    vdiff_input_free(store->input);
    if (store->has_file)
        (void)vd_file_close(store->fd);
    vd_region_free(&store->region);
    vd_buffer_free(&store->tail);
    *store = vd_store_of(store->context, store->subject, store->memory);
}

static vdiff_status no_room(const vd_store *store, int error)
{
    if (store->space > 0)
        return vd_fail(store->context, VDIFF_ERROR_SYSTEM, store->subject,
                       "cannot write a temporary file to unpack it: %s; set TMPDIR to a folder "
                       "with %" PRIu64 " bytes free",
                       vd_describe_errno(error).text, store->space);
    return vd_fail_with_remedy(store->context, VDIFF_ERROR_SYSTEM, store->subject,
                               VDIFF_REMEDY_NO_UNPACK,
                               "cannot write a temporary file to unpack it: %s; set TMPDIR to a "
                               "folder with more room, or do not unpack",
                               vd_describe_errno(error).text);
}

static vdiff_status spill(vd_store *store)
{
    int error = store->has_file ? 0 : vd_file_temporary(&store->fd);
    if (error == 0) {
        store->has_file = true;
        error = vd_file_write(store->fd, store->tail.bytes, store->tail.size);
    }
    if (store->tail.capacity > 4 * PIECE)
        vd_buffer_free(&store->tail);
    store->tail.size = 0;
    return error == 0 ? VDIFF_OK : no_room(store, error);
}

vdiff_status vd_store_expect(vd_store *store, uint64_t size)
{
    if (size > vd_min64(store->memory, SIZE_MAX / 4))
        return VDIFF_OK;
    return vd_region_reserve(&store->region, (size_t)size);
}

static vdiff_status append(vd_store *store, const uint8_t *bytes, size_t size)
{
    for (size_t piece; size > 0; size -= piece, bytes += piece) {
        piece = vd_min_size(size, PIECE);
        if (store->size + piece > store->memory && store->tail.size + piece > PIECE)
            VD_TRY(spill(store));
        vd_buffer_put(&store->tail, bytes, piece);
        VD_TRY(vd_buffer_status(&store->tail));
        store->size += piece;
    }
    return VDIFF_OK;
}

static vdiff_status leave_region(vd_store *store)
{
    const size_t size = (size_t)store->size;
    store->size = 0;
    const vdiff_status status = append(store, store->region.bytes, size);
    vd_region_free(&store->region);
    return status;
}

vdiff_status vd_store_write(void *user, const uint8_t *bytes, size_t size)
{
    vd_store *const store = user;
    if (store->region.bytes != NULL &&
        size > vd_min64(store->region.size, store->memory) - store->size)
        VD_TRY(leave_region(store));
    if (store->region.bytes == NULL)
        return append(store, bytes, size);
    if (size > 0)
        memcpy(store->region.bytes + store->size, bytes, size);
    store->size += size;
    return VDIFF_OK;
}

vdiff_status vd_store_finish(vd_store *store)
{
    if (store->has_file) {
        VD_TRY(spill(store));
        vd_buffer_free(&store->tail);
        const int error = vd_file_seek(store->fd, 0);
        if (error != 0)
            return no_room(store, error);
    }
    const uint8_t *const bytes =
        store->region.bytes != NULL ? store->region.bytes : store->tail.bytes;
    store->input = store->has_file ? vdiff_input_from_fd(store->fd)
                                   : vdiff_input_from_buffer(bytes, (size_t)store->size);
    return vd_input_bind_random(store->input, store->context, store->subject);
}

vdiff_status vd_input_pour(vdiff_input *input, vd_sink_fn sink, void *user)
{
    vd_region scratch = {0};
    vdiff_status status = VDIFF_OK;
    for (uint64_t offset = 0; status == VDIFF_OK && offset < input->size; offset += PIECE) {
        const size_t size = vd_min_size(input->size - offset, PIECE);
        const uint8_t *bytes;
        status = vd_input_view(input, (int64_t)offset, size, &scratch, &bytes);
        if (status == VDIFF_OK)
            status = sink(user, bytes, size);
    }
    vd_region_free(&scratch);
    return status;
}

vdiff_status vd_output_sink(void *output, const uint8_t *bytes, size_t size)
{
    return vd_output_write(output, bytes, size);
}

void vd_record_callback_failure(vdiff_context *context, vdiff_status status)
{
    vd_record_failure(context, status, VDIFF_SUBJECT_NONE, "%s", vdiff_status_text(status));
}

static int relay_write(void *user, const void *bytes, size_t size)
{
    vd_relay *const relay = user;
    if (relay->status == VDIFF_OK)
        relay->status = relay->sink(relay->user, bytes, size);
    if (relay->status == VDIFF_OK)
        return 0;
    vd_record_callback_failure(relay->output.context, relay->status);
    return EIO;
}

void vd_relay_open(vd_relay *relay, const vdiff_output *like, vd_sink_fn sink, void *user)
{
    *relay = (vd_relay){.output = {.context = like->context,
                                   .subject = like->subject,
                                   .kind = VD_OUTPUT_CALLBACK,
                                   .write = relay_write,
                                   .user = relay},
                        .sink = sink,
                        .user = user};
}
