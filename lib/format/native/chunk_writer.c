#include "format/native/chunk_writer.h"

vdiff_status vd_chunk_writer_flush(vd_chunk_writer *writer)
{
    if (writer->header_written)
        return VDIFF_OK;
    writer->header_written = true;
    writer->bounds->features = writer->features.allowed = writer->features.used;
    vd_fact_raise(&writer->facts->needs_release, vd_native_release_for(writer->features.used));
    VD_TRY(vd_native_write_header(writer->patch, writer->facts, writer->bounds, &writer->check));
    for (vd_cursor held = vd_cursor_over(writer->held.bytes, writer->held.size); held.left > 0;) {
        const vd_chunk_kind kind = vd_cursor_byte(&held);
        const size_t size = (size_t)vd_cursor_varint(&held);
        const size_t start = writer->held.size - held.left;
        const vd_buffer payload = {.bytes = writer->held.bytes + start, .size = size};
        VD_TRY(vd_native_write_chunk(writer->patch, kind, &payload, &writer->check));
        vd_cursor_take(&held, size);
    }
    vd_buffer_free(&writer->held);
    return VDIFF_OK;
}

vdiff_status vd_chunk_writer_add(vd_chunk_writer *writer, vd_chunk_kind kind,
                                 const vd_buffer *payload)
{
    VD_TRY(vd_buffer_status(payload));
    if (writer->header_written || writer->held.size + payload->size > writer->most_held) {
        VD_TRY(vd_chunk_writer_flush(writer));
        return vd_native_write_chunk(writer->patch, kind, payload, &writer->check);
    }
    vd_buffer_put_byte(&writer->held, (uint8_t)kind);
    vd_buffer_put_varint(&writer->held, payload->size);
    vd_buffer_put(&writer->held, payload->bytes, payload->size);
    writer->held_size += vd_native_chunk_size(payload->size);
    return vd_buffer_status(&writer->held);
}

void vd_chunk_writer_free(vd_chunk_writer *writer)
{
    vd_buffer_free(&writer->held);
}
