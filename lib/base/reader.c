#include "base/reader.h"

vdiff_status vd_reader_open_range(vd_reader *reader, vdiff_input *input, uint64_t start,
                                  uint64_t end)
{
    *reader = (vd_reader){.context = input->context,
                          .input = input,
                          .offset = start,
                          .end = end,
                          .buffer = vd_stock_allocate(input->context, VD_READER_CAPACITY)};
    return reader->buffer != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_reader_open(vd_reader *reader, vdiff_input *input)
{
    return vd_reader_open_range(reader, input, 0, input->random ? input->size : UINT64_MAX);
}

void vd_reader_close(vd_reader *reader)
{
    vd_stock_free(reader->context, reader->buffer, VD_READER_CAPACITY);
    reader->buffer = NULL;
}

vdiff_status vd_reader_spool(vd_reader *reader)
{
    if (reader->input->random)
        return VDIFF_OK;
    VD_TRY(vd_input_spool(reader->input, reader->buffer, reader->filled));
    reader->end = reader->input->size;
    return VDIFF_OK;
}

static vdiff_status refill(vd_reader *reader, size_t wanted)
{
    reader->filled -= reader->next;
    memmove(reader->buffer, reader->buffer + reader->next, reader->filled);
    reader->next = 0;
    while (reader->filled < wanted && reader->offset + reader->filled < reader->end) {
        const uint64_t offset = reader->offset + reader->filled;
        uint8_t *const space = reader->buffer + reader->filled;
        size_t size = vd_min_size(reader->end - offset, VD_READER_CAPACITY - reader->filled);
        VD_TRY(reader->input->random ? vd_input_read_at(reader->input, offset, space, size)
                                     : vd_input_read_next(reader->input, space, size, &size));
        if (size == 0)
            reader->end = offset;
        reader->filled += size;
    }
    return vd_progress(reader->input->context, 0);
}

vdiff_status vd_reader_peek(vd_reader *reader, size_t wanted, const uint8_t **bytes, size_t *size)
{
    if (reader->filled - reader->next < wanted)
        VD_TRY(refill(reader, wanted));
    *bytes = reader->buffer + reader->next;
    *size = reader->filled - reader->next;
    return VDIFF_OK;
}

void vd_reader_consume(vd_reader *reader, size_t size)
{
    reader->next += size;
    reader->offset += size;
}

vdiff_status vd_reader_read(vd_reader *reader, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const uint8_t *shown;
        size_t piece;
        VD_TRY(vd_reader_peek(reader, 1, &shown, &piece));
        if (piece == 0)
            return vd_cut_short(reader->input->context);
        piece = vd_min_size(size - done, piece);
        memcpy((uint8_t *)bytes + done, shown, piece);
        vd_reader_consume(reader, piece);
        done += piece;
    }
    return VDIFF_OK;
}

vdiff_status vd_reader_append(vd_reader *reader, vd_buffer *buffer, uint64_t size)
{
    if (size > reader->end - reader->offset)
        return vd_cut_short(reader->input->context);
    while (size > 0) {
        const size_t piece =
            vd_min_size(size, reader->input->random ? SIZE_MAX : VD_READER_CAPACITY);
        if (!vd_buffer_reserve(buffer, piece))
            return VDIFF_ERROR_MEMORY;
        VD_TRY(vd_reader_read(reader, buffer->bytes + buffer->size, piece));
        buffer->size += piece;
        size -= piece;
    }
    return VDIFF_OK;
}

vdiff_status vd_reader_at_end(vd_reader *reader, bool *at_end)
{
    const uint8_t *bytes;
    size_t size;
    VD_TRY(vd_reader_peek(reader, 1, &bytes, &size));
    *at_end = size == 0;
    return VDIFF_OK;
}

vdiff_status vd_reader_expect_end(vd_reader *reader)
{
    bool at_end;
    VD_TRY(vd_reader_at_end(reader, &at_end));
    return at_end ? VDIFF_OK : vd_damaged(reader->input->context, "there are bytes after its end");
}
