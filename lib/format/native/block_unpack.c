#include "codec/pack.h"
#include "format/native/block_layout.h"

typedef struct stored_stream {
    uint64_t raw_size;
    uint64_t codec;
    vd_cursor bytes;
} stored_stream;

static vd_cursor take_bytes(vd_cursor *cursor, uint64_t size)
{
    const uint8_t *const bytes = vd_cursor_take(cursor, size);
    return vd_cursor_over(bytes, bytes != NULL ? (size_t)size : 0);
}

static stored_stream take_stream(vd_cursor *cursor)
{
    const uint64_t lead = vd_cursor_varint(cursor);
    stored_stream stream = {.raw_size = lead >> VD_CODEC_BITS,
                            .codec = lead & ((1U << VD_CODEC_BITS) - 1)};
    stream.bytes =
        take_bytes(cursor, stream.codec == VD_CODEC_STORED || stream.codec == VD_CODEC_FAST
                               ? stream.raw_size
                               : vd_cursor_varint(cursor));
    return stream;
}

static vdiff_status unpack_streams(vdiff_context *context, const stored_stream streams[VD_STREAMS],
                                   uint64_t raw_size, vd_block *block)
{
    VD_TRY(vd_region_reserve(&block->unpacked, (size_t)raw_size));
    uint8_t *raw = block->unpacked.bytes;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++) {
        const stored_stream *const stored = &streams[stream];
        block->plain[stream] = stored->bytes;
        if (stored->codec == VD_CODEC_STORED)
            continue;
        const vd_cursor packed = stored->bytes;
        const size_t size = (size_t)stored->raw_size;
        VD_TRY(stored->codec == VD_CODEC_XZ
                   ? vd_unpack_xz(packed.bytes, packed.left, raw, size)
                   : vd_unpack_zstd(context, packed.bytes, packed.left, raw, size));
        block->plain[stream] = vd_cursor_over(raw, size);
        raw += size;
    }
    return VDIFF_OK;
}

vdiff_status vd_block_unpack(vdiff_context *context, const vd_native_bounds *bounds,
                             const vd_buffer *payload, vd_block *block, vd_facts *facts)
{
    const uint64_t limit = UINT64_C(1) << bounds->block_bits;
    stored_stream streams[VD_STREAMS] = {0};
    vd_cursor cursor = vd_cursor_over(payload->bytes, payload->size);
    const uint64_t lead = vd_cursor_varint(&cursor);
    uint64_t raw_size = 0;
    block->sequence_count = lead >> VD_GROUPS;
    bool sound = block->sequence_count >= 1 && block->sequence_count <= limit;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        vd_cursor ahead = cursor;
        block->forms[group] = VD_FORM_PLAIN;
        if ((lead >> group) & 1) {
            block->forms[group] = VD_FORM_MIXED;
            block->coded[group] = take_bytes(&cursor, vd_cursor_varint(&cursor));
        } else if (take_stream(&ahead).codec == VD_CODEC_FAST) {
            block->forms[group] = VD_FORM_FAST;
            block->coded[group] = take_stream(&cursor).bytes;
            sound &= (bounds->features & VD_FEATURE_FAST_MODELS) != 0;
        }
        if (block->forms[group] != VD_FORM_PLAIN) {
            sound &= bounds->model_bits > 0;
            vd_count_stream(facts, vd_group_names[group], VDIFF_UNKNOWN, block->coded[group].left);
            continue;
        }
        for (vd_stream stream = vd_first_stream_of[group]; stream < vd_first_stream_of[group + 1];
             stream++) {
            streams[stream] = take_stream(&cursor);
            sound &= streams[stream].raw_size <= limit &&
                     streams[stream].codec <=
                         (bounds->model_bits > 0 ? (uint64_t)VD_CODEC_XZ : (uint64_t)VD_CODEC_ZSTD);
            raw_size += streams[stream].raw_size;
            vd_count_stream(facts, vd_stream_names[stream], streams[stream].raw_size,
                            streams[stream].bytes.left);
        }
    }
    if (!sound || raw_size > limit || !vd_cursor_spent(&cursor))
        return vd_damaged(context, "a block is malformed");
    block->plain_size = raw_size;
    const vdiff_status status = unpack_streams(context, streams, raw_size, block);
    if (status == VDIFF_ERROR_DAMAGED)
        return vd_damaged(context, "a stream does not decompress");
    return status;
}
