#include "codec/bzip2.h"

vdiff_status vd_bzip2_open(vd_bzip2_decoder *decoder, vd_reader *reader)
{
    if (BZ2_bzDecompressInit(&decoder->stream, 0, 0) != BZ_OK)
        return VDIFF_ERROR_MEMORY;
    decoder->reader = reader;
    return VDIFF_OK;
}

void vd_bzip2_close(vd_bzip2_decoder *decoder)
{
    if (decoder->reader != NULL)
        BZ2_bzDecompressEnd(&decoder->stream);
    decoder->reader = NULL;
}

static vdiff_status decode_some(vd_bzip2_decoder *decoder)
{
    vdiff_context *const context = decoder->reader->input->context;
    bz_stream *const stream = &decoder->stream;
    /* libbz2 does not write through next_in, but has no const on it. */
    union {
        const uint8_t *shown;
        char *for_libbz2;
    } input;
    size_t size;
    VD_TRY(vd_reader_peek(decoder->reader, 1, &input.shown, &size));
    stream->next_in = input.for_libbz2;
    stream->avail_in = (unsigned)size;
    stream->next_out = (char *)decoder->buffer;
    stream->avail_out = sizeof decoder->buffer;
    const int result = BZ2_bzDecompress(stream);
    vd_reader_consume(decoder->reader, size - stream->avail_in);
    decoder->next = 0;
    decoder->filled = sizeof decoder->buffer - stream->avail_out;
    decoder->ended = result == BZ_STREAM_END;
    if (result == BZ_MEM_ERROR)
        return VDIFF_ERROR_MEMORY;
    if (result != BZ_OK && !decoder->ended)
        return vd_damaged(context, "a bzip2 stream is corrupt");
    if (size == 0 && decoder->filled == 0 && !decoder->ended)
        return vd_cut_short(context);
    return vd_progress(context, 0);
}

static vdiff_status refill(vd_bzip2_decoder *decoder)
{
    while (decoder->next == decoder->filled && !decoder->ended)
        VD_TRY(decode_some(decoder));
    return VDIFF_OK;
}

vdiff_status vd_bzip2_take(vd_bzip2_decoder *decoder, uint64_t wanted, const uint8_t **bytes,
                           size_t *size)
{
    VD_TRY(refill(decoder));
    if (decoder->next == decoder->filled)
        return vd_damaged(decoder->reader->input->context, "a bzip2 stream ends too early");
    *bytes = decoder->buffer + decoder->next;
    *size = vd_min_size(wanted, decoder->filled - decoder->next);
    decoder->next += *size;
    return VDIFF_OK;
}

vdiff_status vd_bzip2_expect_end(vd_bzip2_decoder *decoder)
{
    VD_TRY(refill(decoder));
    if (decoder->next < decoder->filled)
        return vd_damaged(decoder->reader->input->context, "a bzip2 stream has bytes left over");
    return vd_reader_expect_end(decoder->reader);
}
