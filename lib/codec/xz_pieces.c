#include "codec/xz_pieces.h"

#include <stdlib.h>

#define LARGEST_DICTIONARY (4 * VD_MIB)

static vdiff_status status_of(lzma_ret result)
{
    switch (result) {
    case LZMA_OK:
        return VDIFF_OK;
    case LZMA_MEM_ERROR:
        return VDIFF_ERROR_MEMORY;
    default:
        return VDIFF_ERROR_DAMAGED;
    }
}

void vd_xz_free(vd_xz *xz)
{
    lzma_end(&xz->stream);
    *xz = (vd_xz){0};
}

vdiff_status vd_xz_read_headers(vd_xz *xz, vd_cursor *piece)
{
    if (xz->has_options)
        return VDIFF_OK;
    lzma_stream_flags flags;
    const uint8_t *header = vd_cursor_take(piece, LZMA_STREAM_HEADER_SIZE);
    if (header == NULL || piece->left == 0 || piece->bytes[0] == 0)
        return VDIFF_ERROR_DAMAGED;
    VD_TRY(status_of(lzma_stream_header_decode(&flags, header)));

    lzma_filter filters[LZMA_FILTERS_MAX + 1];
    lzma_block block = {.header_size = lzma_block_header_size_decode((uint32_t)piece->bytes[0]),
                        .check = flags.check,
                        .filters = filters};
    header = vd_cursor_take(piece, block.header_size);
    if (header == NULL)
        return VDIFF_ERROR_DAMAGED;
    VD_TRY(status_of(lzma_block_header_decode(&block, NULL, header)));
    xz->has_options = filters[0].id == LZMA_FILTER_LZMA2 && filters[1].id == LZMA_VLI_UNKNOWN;
    if (xz->has_options)
        xz->options.dict_size = ((const lzma_options_lzma *)filters[0].options)->dict_size;
    for (size_t i = 0; filters[i].id != LZMA_VLI_UNKNOWN; i++)
        free(filters[i].options);
    return xz->has_options ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

uint64_t vd_xz_decoder_memory(const vd_xz *xz)
{
    const uint64_t models = 64 * VD_KIB;
    return xz->has_options ? xz->options.dict_size + models : 0;
}

vdiff_status vd_xz_decode(vd_xz *xz, vd_cursor piece, uint8_t *bytes, size_t size)
{
    lzma_stream *const stream = &xz->stream;
    if (!xz->started) {
        const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &xz->options}, {LZMA_VLI_UNKNOWN, NULL}};
        VD_TRY(status_of(lzma_raw_decoder(stream, filters)));
        xz->started = true;
    }
    stream->next_in = piece.bytes;
    stream->avail_in = piece.left;
    stream->next_out = bytes;
    stream->avail_out = size;
    VD_TRY(status_of(lzma_code(stream, LZMA_RUN)));
    if (stream->avail_out > 0)
        return VDIFF_ERROR_DAMAGED;

    /* Given more room, the decoder must use up the piece and have nothing to put there. */
    uint8_t excess;
    stream->next_out = &excess;
    stream->avail_out = 1;
    const lzma_ret result = lzma_code(stream, LZMA_RUN);
    stream->next_out = NULL;
    VD_TRY(status_of(result));
    return stream->avail_in == 0 && stream->avail_out == 1 ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

vdiff_status vd_xz_start_encoding(vd_xz *xz, unsigned level, uint64_t expected_size, size_t memory)
{
    lzma_options_lzma *const options = &xz->options;
    const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, options}, {LZMA_VLI_UNKNOWN, NULL}};
    lzma_lzma_preset(options, level);
    options->pb = 0; /* nothing in a piece is aligned */
    options->dict_size = vd_min32(options->dict_size, LARGEST_DICTIONARY);
    while (options->dict_size > LZMA_DICT_SIZE_MIN &&
           (options->dict_size / 2 >= expected_size || lzma_raw_encoder_memusage(filters) > memory))
        options->dict_size /= 2;
    VD_TRY(status_of(lzma_stream_encoder(&xz->stream, filters, LZMA_CHECK_NONE)));
    xz->has_options = xz->started = true;
    return VDIFF_OK;
}

vdiff_status vd_xz_encode(vd_xz *xz, const uint8_t *bytes, size_t size, vd_buffer *piece)
{
    lzma_stream *const stream = &xz->stream;
    lzma_ret result = LZMA_OK;
    stream->next_in = bytes;
    stream->avail_in = size;
    while (result == LZMA_OK) {
        if (!vd_buffer_reserve(piece, VD_KIB))
            return VDIFF_ERROR_MEMORY;
        stream->next_out = piece->bytes + piece->size;
        stream->avail_out = piece->capacity - piece->size;
        result = lzma_code(stream, LZMA_SYNC_FLUSH);
        piece->size = piece->capacity - stream->avail_out;
    }
    return result == LZMA_STREAM_END ? VDIFF_OK : status_of(result);
}
