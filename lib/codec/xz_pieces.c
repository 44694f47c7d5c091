#include "codec/xz_pieces.h"

#include <stdlib.h>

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
