/* The log is a row of chunks, described in doc/in-place.md. Corrections are gaps, runs and
 * differences with a carry, as in a patch's plain streams. */
#include "update/in_place/model_log.h"

#include "codec/pack.h"
#include "format/native/sequence.h"

#define FULL_CHUNK (512 * VD_KIB)
#define LARGEST_STREAM (FULL_CHUNK + 2 * VD_PAGE)
#define HEAD_SIZE (8 + 8 * VD_LOG_STREAMS)
#define ZSTD_LEVEL 3

void vd_model_log_close(vd_model_log *log)
{
    for (size_t i = 0; i < VD_LOG_STREAMS; i++)
        vd_buffer_free(&log->streams[i]);
    vd_buffer_free(&log->scratch);
    vd_buffer_free(&log->base);
}

static size_t chunk_size(const vd_model_log *log)
{
    size_t size = 0;
    for (size_t i = 0; i < VD_LOG_STREAMS; i++)
        size += log->streams[i].size;
    return size;
}

static vdiff_status store(vd_model_log *log, uint64_t offset, const uint8_t *bytes, size_t size)
{
    return offset + size > log->end ? VDIFF_OK
                                    : vd_storage_write(log->journal, offset, bytes, size);
}

vdiff_status vd_model_log_flush(vd_model_log *log)
{
    uint8_t head[HEAD_SIZE];
    const uint64_t start = log->offset;
    if (log->mended == 0 && chunk_size(log) == 0)
        return VDIFF_OK;
    vd_store64(head, log->mended);
    log->offset += HEAD_SIZE;
    for (size_t i = 0; i < VD_LOG_STREAMS; i++) {
        vd_buffer *const raw = &log->streams[i];
        VD_TRY(vd_buffer_status(raw));
        if (raw->size > 0)
            VD_TRY(vd_pack_zstd(log->context, raw, ZSTD_LEVEL, VD_MODEL_LOG_MEMORY, &log->scratch));
        const vd_buffer *const stored = log->scratch.size < raw->size ? &log->scratch : raw;
        vd_store32(head + 8 + 8 * i, (uint32_t)raw->size);
        vd_store32(head + 12 + 8 * i, (uint32_t)stored->size);
        VD_TRY(store(log, log->offset, stored->bytes, stored->size));
        log->offset += stored->size;
        raw->size = 0;
    }
    log->mended = 0;
    log->gap = 0;
    return store(log, start, head, sizeof head);
}

static vdiff_status flush_if_full(vd_model_log *log)
{
    return chunk_size(log) >= FULL_CHUNK ? vd_model_log_flush(log) : VDIFF_OK;
}

static void record_runs(vd_model_log *log, const uint8_t *base, const uint8_t *bytes, size_t size)
{
    log->mended += size;
    for (size_t at = 0;;) {
        const size_t same = vd_common_prefix(log->context->cpu, base + at, bytes + at, size - at);
        log->gap += same;
        at += same;
        if (at == size)
            return;
        const size_t start = at;
        for (int carry = 0; at < size && base[at] != bytes[at]; at++) {
            const uint8_t difference = (uint8_t)(bytes[at] - base[at] - carry);
            carry = vd_carry_after(base[at], carry, difference);
            vd_buffer_put_byte(&log->streams[VD_LOG_DIFFERENCES], difference);
        }
        vd_buffer_put_varint(&log->streams[VD_LOG_GAPS], log->gap);
        vd_buffer_put_varint(&log->streams[VD_LOG_RUNS], at - start);
        log->gap = 0;
    }
}

vdiff_status vd_record_corrections(vd_model_log *log, uint64_t position, vd_correct_fn model,
                                   void *model_user, uint8_t *bytes, size_t size)
{
    log->base.size = 0;
    vd_buffer_put(&log->base, bytes, size);
    VD_TRY(vd_buffer_status(&log->base));
    VD_TRY(model(model_user, bytes, size));
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = vd_min_size(VD_PAGE - (position + at) % VD_PAGE, size - at);
        record_runs(log, log->base.bytes + at, bytes + at, piece);
        VD_TRY(flush_if_full(log));
    }
    return VDIFF_OK;
}

vdiff_status vd_record_context(vd_model_log *log, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        vd_buffer_put_byte(&log->streams[VD_LOG_CONTEXTS], bytes[i]);
        VD_TRY(flush_if_full(log));
    }
    return VDIFF_OK;
}

static vdiff_status fetch(vd_model_log *log, uint8_t *bytes, size_t size)
{
    if (size > log->end - log->offset)
        return VDIFF_ERROR_DAMAGED;
    log->offset += size;
    return vd_storage_read(log->journal, log->offset - size, bytes, size);
}

static vdiff_status load_stream(vd_model_log *log, size_t stream, size_t size, size_t stored_size)
{
    vd_buffer *const raw = &log->streams[stream];
    if (size > LARGEST_STREAM || stored_size > size)
        return VDIFF_ERROR_DAMAGED;
    if (!vd_buffer_reserve(raw, size + 1) || !vd_buffer_reserve(&log->scratch, stored_size + 1))
        return VDIFF_ERROR_MEMORY;
    log->cursors[stream] = vd_cursor_over(raw->bytes, size);
    if (stored_size == size)
        return fetch(log, raw->bytes, size);
    VD_TRY(fetch(log, log->scratch.bytes, stored_size));
    return vd_unpack_zstd(log->context, log->scratch.bytes, stored_size, raw->bytes, size);
}

static vdiff_status load_chunk(vd_model_log *log)
{
    uint8_t head[HEAD_SIZE];
    VD_TRY(fetch(log, head, sizeof head));
    log->mended = vd_load64(head);
    log->gap = 0;
    log->run = 0;
    for (size_t i = 0; i < VD_LOG_STREAMS; i++)
        VD_TRY(load_stream(log, i, vd_load32(head + 8 + 8 * i), vd_load32(head + 12 + 8 * i)));
    /* Each chunk must be good for something, which bounds the work on a bad log. */
    return log->mended > 0 || log->cursors[VD_LOG_CONTEXTS].left > 0 ? VDIFF_OK
                                                                     : VDIFF_ERROR_DAMAGED;
}

static void replay_runs(vd_model_log *log, uint8_t *bytes, size_t size)
{
    log->mended -= size;
    for (size_t at = 0; at < size;) {
        if (log->run == 0) {
            if (log->cursors[VD_LOG_GAPS].left == 0)
                return;
            log->gap = vd_cursor_varint(&log->cursors[VD_LOG_GAPS]);
            log->run = vd_cursor_varint(&log->cursors[VD_LOG_RUNS]);
            log->carry = 0;
        }
        const size_t skipped = vd_min_size(log->gap, size - at);
        log->gap -= skipped;
        for (at += skipped; log->run > 0 && at < size; log->run--, at++) {
            const uint8_t difference = vd_cursor_byte(&log->cursors[VD_LOG_DIFFERENCES]);
            const uint8_t base = bytes[at];
            bytes[at] = (uint8_t)(base + log->carry + difference);
            log->carry = vd_carry_after(base, log->carry, difference);
        }
    }
}

vdiff_status vd_replay_corrections(vd_model_log *log, uint8_t *bytes, size_t size)
{
    for (size_t piece; size > 0; size -= piece, bytes += piece) {
        if (log->mended == 0)
            VD_TRY(load_chunk(log));
        piece = vd_min_size(log->mended, size);
        replay_runs(log, bytes, piece);
    }
    return VDIFF_OK;
}

vdiff_status vd_replay_context(vd_model_log *log, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (log->cursors[VD_LOG_CONTEXTS].left == 0)
            VD_TRY(load_chunk(log));
        bytes[i] = vd_cursor_byte(&log->cursors[VD_LOG_CONTEXTS]);
    }
    return VDIFF_OK;
}
