#include "format/vcdiff/headers.h"

#include <inttypes.h>

#define LONGEST_FILE_HEADER (VCD_MAGIC_SIZE + 3 + VD_VARINT_MAX)

#define unsupported(context, ...)                                                                  \
    vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH, __VA_ARGS__)

static vdiff_status check_cursor(vdiff_context *context, const vd_cursor *header)
{
    if (!header->failed)
        return VDIFF_OK;
    return header->left == 0 ? vd_cut_short(context) : vd_damaged(context, "a number is too large");
}

/* The program that a letter stands for; a level may follow it. */
static const char *external_program(const uint8_t *field, size_t size)
{
    if (size != 1 && (size != 2 || field[1] < '0' || field[1] > '9'))
        return NULL;
    switch (field[0]) {
    case 'G':
        return "gzip";
    case 'B':
        return "bzip2";
    case 'Z':
        return "compress";
    case 'Y':
        return "xz";
    default:
        return NULL;
    }
}

/* xdelta3's own application header is NEW/program or NEW/program/OLD/program. */
static const char *find_external_program(const uint8_t *text, size_t size)
{
    const char *program = NULL;
    size_t fields = 0;
    for (size_t start = 0, end = 0; end <= size; end++) {
        if (end < size && text[end] != '/')
            continue;
        if (++fields % 2 == 0 && program == NULL)
            program = external_program(text + start, end - start);
        start = end + 1;
    }
    return fields == 2 || fields == 4 ? program : NULL;
}

static vdiff_status skip_application_header(vdiff_context *context, vd_reader *patch, uint64_t size)
{
    for (uint64_t left = size; left > 0;) {
        const size_t piece = vd_min_size(left, VD_READER_CAPACITY);
        const uint8_t *text;
        size_t shown;
        VD_TRY(vd_reader_peek(patch, piece, &text, &shown));
        if (shown < piece)
            return vd_cut_short(context);
        const char *const program = piece == size ? find_external_program(text, piece) : NULL;
        if (program != NULL)
            return unsupported(context,
                               "xdelta3 made it through an external decompressor (%s), so it is "
                               "not between the files as they are; apply it with xdelta3 -d, or "
                               "make it again with xdelta3 -D",
                               program);
        vd_reader_consume(patch, piece);
        left -= piece;
    }
    return VDIFF_OK;
}

static vdiff_status check_compressor(vdiff_context *context, uint8_t compressor)
{
    if (compressor == VCD_DJW || compressor == VCD_LZMA)
        return VDIFF_OK;
    if (compressor == VCD_FGK)
        return unsupported(context, "it uses xdelta3's FGK compression, which is not supported; "
                                    "apply it with xdelta3 -d, or make it again with -S lzma");
    return unsupported(context,
                       "it uses secondary compressor %u, which is not supported; apply it with "
                       "the tool that made it, or make it again without secondary compression",
                       compressor);
}

vdiff_status vcd_read_file_header(vdiff_context *context, vd_reader *patch, vcd_dialect *dialect)
{
    vd_cursor header = {0};
    VD_TRY(vd_reader_peek(patch, LONGEST_FILE_HEADER, &header.bytes, &header.left));
    const size_t shown = header.left;
    vd_cursor_take(&header, VCD_MAGIC_SIZE);
    const uint8_t version = vd_cursor_byte(&header);
    if (version != VCD_VERSION_RFC && version != VCD_VERSION_OPEN_VCDIFF)
        return unsupported(context,
                           "it is VCDIFF version %u, which is not supported; apply it with the "
                           "tool that made it",
                           version);
    const uint8_t indicator = vd_cursor_byte(&header);
    if (indicator > (VCD_DECOMPRESS | VCD_CODETABLE | VCD_APPHEADER))
        return vd_damaged(context, "its header has unknown flags");
    if (indicator & VCD_CODETABLE)
        return unsupported(context, "it uses a custom code table, which is not supported; apply "
                                    "it with the tool that made it, or make it again with the "
                                    "default table");
    *dialect = (vcd_dialect){
        .open_vcdiff = version == VCD_VERSION_OPEN_VCDIFF,
        .xdelta3 = indicator != 0,
        .compressor = indicator & VCD_DECOMPRESS ? vd_cursor_byte(&header) : VCD_UNCOMPRESSED,
    };
    const uint64_t application_size = indicator & VCD_APPHEADER ? vcd_read_integer(&header) : 0;
    VD_TRY(check_cursor(context, &header));
    if (indicator & VCD_DECOMPRESS)
        VD_TRY(check_compressor(context, dialect->compressor));
    vd_reader_consume(patch, shown - header.left);
    return skip_application_header(context, patch, application_size);
}

vdiff_status vcd_check_size(vdiff_context *context, uint64_t size)
{
    if (size <= VCD_LARGEST_WINDOW)
        return VDIFF_OK;
    return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "it has a window or section of %" PRIu64
                   " bytes and the limit is %zu MiB; make it again with smaller windows",
                   size, VCD_LARGEST_WINDOW / VD_MIB);
}

static uint64_t read_checksum(const vcd_dialect *dialect, vd_cursor *header)
{
    if (dialect->open_vcdiff)
        return vcd_read_integer(header);
    uint64_t checksum = 0;
    for (int i = 0; i < 4; i++)
        checksum = checksum << 8 | vd_cursor_byte(header);
    return checksum;
}

static vdiff_status check_window(vdiff_context *context, const vcd_dialect *dialect,
                                 const vcd_window *window)
{
    const unsigned compressible = dialect->compressor != VCD_UNCOMPRESSED ? 1 << VCD_SECTIONS : 1;
    if (window->compressed >= compressible)
        return vd_damaged(context, "a window has unknown compression flags");
    const uint64_t segment_limit =
        window->indicator & VCD_TARGET ? window->position : INT64_MAX / 2;
    if (window->segment_start + window->segment_size > segment_limit)
        return vd_damaged(context, "a window refers to bytes that cannot exist");
    for (size_t i = 0; i < VCD_SECTIONS; i++)
        VD_TRY(vcd_check_size(context, window->stored_sizes[i]));
    return vcd_check_size(context, window->size);
}

vdiff_status vcd_parse_window_header(vdiff_context *context, const vcd_dialect *dialect,
                                     vd_cursor *header, uint64_t left, uint64_t position,
                                     vcd_window *window)
{
    const size_t shown = header->left;
    *window = (vcd_window){.position = position, .indicator = vd_cursor_byte(header)};
    if ((window->indicator & ~VCD_CHECKSUM) > VCD_TARGET)
        return vd_damaged(context, "a window has unknown flags, or other data follows the last");
    if (window->indicator & (VCD_SOURCE | VCD_TARGET)) {
        window->segment_size = vcd_read_integer(header);
        window->segment_start = vcd_read_integer(header);
    }
    const uint64_t encoding_size = vcd_read_integer(header);
    const size_t encoding_start = shown - header->left;
    window->size = vcd_read_integer(header);
    window->compressed = vd_cursor_byte(header);
    bool fits = true;
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        window->stored_sizes[i] = vcd_read_integer(header);
        window->stored_size += window->stored_sizes[i];
        fits = fits && window->stored_size <= encoding_size;
    }
    if (window->indicator & VCD_CHECKSUM)
        window->checksum = read_checksum(dialect, header);
    VD_TRY(check_cursor(context, header));
    if (!fits || encoding_size - window->stored_size != shown - header->left - encoding_start)
        return vd_damaged(context, "a window's lengths do not add up");
    if (encoding_start + encoding_size > left)
        return vd_cut_short(context);
    return check_window(context, dialect, window);
}
