#include "format/bsdiff/body.h"

#include "format/bsdiff/bsdiff.h"
#include "format/padding.h"

#define SNIFFED 16
/* zlib's way to ask for either wrapping. */
#define ANY_WRAPPING (MAX_WBITS + 32)

static size_t count_equal(const uint8_t *head, size_t size, size_t at, const char *magic)
{
    size_t equal = 0;
    for (; *magic != '\0' && at < size; magic++, at++)
        equal += head[at] == (uint8_t)*magic;
    return equal;
}

/* Whether two numbers of at most `limit` come first, as a triple's lengths do. */
static bool starts_with_lengths(const uint8_t *head, size_t size, uint64_t limit)
{
    return size >= SNIFFED && (vd_load64(head) & ~VD_BSDIFF_SIGN) <= limit &&
           (vd_load64(head + 8) & ~VD_BSDIFF_SIGN) <= limit;
}

static bool starts_as_deflate(const uint8_t *head, size_t size)
{
    return count_equal(head, size, 0, "\x1F\x8B\x08") >= 2 ||
           (size >= 2 && (head[0] & 0x8F) == Z_DEFLATED && (256U * head[0] + head[1]) % 31 == 0);
}

static const char *name_other_coding(const uint8_t *head, size_t size)
{
    static const struct {
        const char *magic;
        const char *name;
    } others[] = {{"\xFD\x37zXZ", "xz"},
                  {"\x28\xB5\x2F\xFD", "zstd"},
                  {"\x04\x22\x4D\x18", "LZ4"},
                  {"LZIP", "lzip"},
                  {"\x5D", "LZMA"}};
    for (size_t i = 0; i < VD_COUNT(others); i++)
        if (count_equal(head, size, 0, others[i].magic) == strlen(others[i].magic))
            return others[i].name;
    return "an unknown method";
}

/* A sound triple comes before the magics, since a length can spell one. A magic or a triple that is
 * only nearly right is taken too, and will be found damaged. */
vdiff_status vd_bsdiff_find_coding(vd_reader *reader, uint64_t new_size, vd_bsdiff_coding *coding)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(reader, SNIFFED, &head, &size));
    *coding = VD_BSDIFF_PLAIN;
    if (size == 0 || starts_with_lengths(head, size, vd_min64(new_size, VD_BSDIFF_PLAUSIBLE_SIZE)))
        return VDIFF_OK;
    if (count_equal(head, size, 0, "BZh") >= 2 || count_equal(head, size, 4, "1AY&SY") >= 5)
        *coding = VD_BSDIFF_BZIP2;
    else if (starts_as_deflate(head, size))
        *coding = VD_BSDIFF_DEFLATE;
    else if (size < SNIFFED)
        return vd_cut_short(reader->input->context);
    else if (!starts_with_lengths(head, size, vd_max64(new_size, VD_BSDIFF_PLAUSIBLE_SIZE)))
        return vd_fail(reader->input->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it is a variant of bsdiff that is compressed with %s, not bzip2 or gzip; "
                       "apply it with the patcher that came with it",
                       name_other_coding(head, size));
    return VDIFF_OK;
}

void vd_bsdiff_body_open(vd_bsdiff_body *body, vd_reader *reader, vd_bsdiff_coding coding)
{
    body->reader = reader;
    body->coding = coding;
}

void vd_bsdiff_body_close(vd_bsdiff_body *body)
{
    if (body->is_decoding && body->coding == VD_BSDIFF_BZIP2)
        BZ2_bzDecompressEnd(&body->bzip2);
    else if (body->is_decoding)
        inflateEnd(&body->deflate);
    body->is_decoding = false;
}

static vdiff_status start_decoding(vd_bsdiff_body *body)
{
    body->is_decoding = body->coding == VD_BSDIFF_BZIP2
                            ? BZ2_bzDecompressInit(&body->bzip2, 0, 0) == BZ_OK
                            : inflateInit2(&body->deflate, ANY_WRAPPING) == Z_OK;
    return body->is_decoding ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

/* These two fill the buffer, and leave in `size` how many of the bytes they used. */
static vdiff_status run_bzip2(vd_bsdiff_body *body, const uint8_t *bytes, size_t *size)
{
    bz_stream *const stream = &body->bzip2;
    /* libbz2 does not write through next_in, but has no const on it. */
    const union {
        const uint8_t *shown;
        char *for_libbz2;
    } input = {bytes};
    stream->next_in = input.for_libbz2;
    stream->avail_in = (unsigned)*size;
    stream->next_out = (char *)body->buffer;
    stream->avail_out = sizeof body->buffer;
    const int result = BZ2_bzDecompress(stream);
    *size -= stream->avail_in;
    body->filled = sizeof body->buffer - stream->avail_out;
    if (result == BZ_STREAM_END)
        vd_bsdiff_body_close(body);
    else if (result == BZ_MEM_ERROR)
        return VDIFF_ERROR_MEMORY;
    else if (result != BZ_OK)
        return vd_damaged(body->reader->input->context, "a bzip2 stream is corrupt");
    return VDIFF_OK;
}

static vdiff_status run_deflate(vd_bsdiff_body *body, const uint8_t *bytes, size_t *size)
{
    z_stream *const stream = &body->deflate;
    stream->next_in = bytes;
    stream->avail_in = (unsigned)*size;
    stream->next_out = body->buffer;
    stream->avail_out = sizeof body->buffer;
    const int result = inflate(stream, Z_NO_FLUSH);
    *size -= stream->avail_in;
    body->filled = sizeof body->buffer - stream->avail_out;
    if (result == Z_STREAM_END)
        vd_bsdiff_body_close(body);
    else if (result == Z_MEM_ERROR)
        return VDIFF_ERROR_MEMORY;
    else if (result != Z_OK && result != Z_BUF_ERROR)
        return vd_damaged(body->reader->input->context, "a deflate stream is corrupt");
    return VDIFF_OK;
}

/* Refills the buffer, perhaps with nothing. After the end of one compressed stream it starts on the
 * next, as parallel compressors write several in a row. */
static vdiff_status read_some(vd_bsdiff_body *body)
{
    vdiff_context *const context = body->reader->input->context;
    const uint8_t *bytes;
    size_t available;
    VD_TRY(vd_reader_peek(body->reader, 1, &bytes, &available));
    if (available == 0 && !body->is_decoding)
        return body->coding == VD_BSDIFF_PLAIN || body->stored_size == 0
                   ? vd_cut_short(context)
                   : vd_damaged(context, "a stream ends too early");
    size_t used = available;
    body->next = 0;
    if (body->coding == VD_BSDIFF_PLAIN) {
        body->filled = used = vd_min_size(available, sizeof body->buffer);
        memcpy(body->buffer, bytes, used);
    } else {
        if (!body->is_decoding)
            VD_TRY(start_decoding(body));
        VD_TRY(body->coding == VD_BSDIFF_BZIP2 ? run_bzip2(body, bytes, &used)
                                               : run_deflate(body, bytes, &used));
    }
    vd_reader_consume(body->reader, used);
    body->stored_size += used;
    if (available == 0 && body->filled == 0 && body->is_decoding)
        return vd_cut_short(context);
    return vd_progress(context, 0);
}

vdiff_status vd_bsdiff_body_take(vd_bsdiff_body *body, uint64_t wanted, const uint8_t **bytes,
                                 size_t *size)
{
    while (body->next == body->filled)
        VD_TRY(read_some(body));
    *bytes = body->buffer + body->next;
    *size = vd_min_size(wanted, body->filled - body->next);
    body->next += *size;
    return VDIFF_OK;
}

vdiff_status vd_bsdiff_body_finish(vd_bsdiff_body *body, uint64_t most_spare)
{
    /* Some writers give no bytes at all for an empty stream. */
    bool is_absent;
    VD_TRY(vd_reader_at_end(body->reader, &is_absent));
    if (body->stored_size == 0 && !is_absent)
        VD_TRY(read_some(body));
    for (uint64_t spare = 0; body->is_decoding; spare += body->filled) {
        if (spare > most_spare)
            return vd_fail(body->reader->input->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                           "a stream goes on too far past what the patch uses to be checked; make "
                           "the patch again");
        VD_TRY(read_some(body));
    }
    return vd_skip_padding(body->reader);
}
