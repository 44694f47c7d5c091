/* Wraps test data as gzip, zlib and zip, for the unit tests and the fuzz targets. */
#ifndef TESTS_ARCHIVE_PACKERS_H
#define TESTS_ARCHIVE_PACKERS_H

#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>

/* zlib's window bits, which also choose the wrapper. */
enum {
    PACK_RAW = -15,
    PACK_ZLIB = 15,
    PACK_GZIP = 31
};

static inline void pack_deflate(vd_buffer *out, const vd_buffer *plain, int bits, int level,
                                int strategy)
{
    z_stream stream = {.next_in = plain->bytes, .avail_in = (uInt)plain->size};
    const size_t room = 2 * plain->size + 256;
    if (deflateInit2(&stream, level, Z_DEFLATED, bits, 8, strategy) != Z_OK ||
        !vd_buffer_reserve(out, room))
        abort();
    stream.next_out = out->bytes + out->size;
    stream.avail_out = (uInt)room;
    if (deflate(&stream, Z_FINISH) != Z_STREAM_END)
        abort();
    out->size += stream.total_out;
    deflateEnd(&stream);
}

static inline void pack_number(vd_buffer *out, size_t size, uint64_t number)
{
    for (size_t i = 0; i < size; i++)
        vd_buffer_put_byte(out, (uint8_t)(number >> (8 * i)));
}

static inline void pack_png_chunk(vd_buffer *out, const char *type, const uint8_t *bytes,
                                  size_t size)
{
    pack_number(out, 4, __builtin_bswap32((uint32_t)size));
    const size_t start = out->size;
    vd_buffer_put(out, type, 4);
    vd_buffer_put(out, bytes, size);
    pack_number(out, 4, __builtin_bswap32((uint32_t)crc32_z(0, out->bytes + start, 4 + size)));
}

/* Only the chunks of a PNG, with `length` bytes of its stream in each. */
static inline void pack_png(vd_buffer *out, const vd_buffer *pixels, size_t length)
{
    vd_buffer stream = {0};
    pack_deflate(&stream, pixels, PACK_ZLIB, 6, Z_FILTERED);
    if (stream.bytes == NULL)
        abort();
    for (size_t at = 0; at < stream.size; at += length)
        pack_png_chunk(out, "IDAT", stream.bytes + at, vd_min_size(stream.size - at, length));
    pack_png_chunk(out, "IEND", stream.bytes, 0);
    vd_buffer_free(&stream);
}

typedef struct zip_style {
    bool descriptors;
    bool reversed; /* the directory's order */
    uint32_t time;
    unsigned stored_every; /* 0 for none */
} zip_style;

#define ZIP_MOST_ENTRIES 512

/* From the version needed to the size of the extra field. */
static inline void pack_zip_fields(vd_buffer *out, zip_style style, bool stored,
                                   const uint32_t sums[3], size_t name_size)
{
    pack_number(out, 2, 20);
    pack_number(out, 2, style.descriptors ? 8 : 0);
    pack_number(out, 2, stored ? 0 : 8);
    pack_number(out, 4, style.time);
    for (size_t i = 0; i < 3; i++)
        pack_number(out, 4, sums[i]);
    pack_number(out, 2, name_size);
    pack_number(out, 2, 9);
}

static inline void pack_zip_name(vd_buffer *out, zip_style style, const char *name)
{
    vd_buffer_put(out, name, strlen(name));
    vd_buffer_put(out, "UT\5\0\1", 5);
    pack_number(out, 4, style.time);
}

static inline void pack_zip(vd_buffer *out, const vd_buffer *files, size_t count, zip_style style)
{
    vd_buffer records[ZIP_MOST_ENTRIES] = {0};
    const size_t start = out->size;
    for (size_t i = 0; i < count; i++) {
        const bool stored = style.stored_every > 0 && i % style.stored_every == 0;
        char name[32];
        vd_buffer body = {0};
        (void)snprintf(name, sizeof name, "dir/%zx", i * 2654435761U % 1000003);
        if (stored)
            vd_buffer_put(&body, files[i].bytes, files[i].size);
        else
            pack_deflate(&body, &files[i], PACK_RAW, 6, Z_DEFAULT_STRATEGY);
        const uint32_t sums[3] = {(uint32_t)crc32_z(0, files[i].bytes, files[i].size),
                                  (uint32_t)body.size, (uint32_t)files[i].size};
        vd_buffer_put(&records[i], "PK\1\2\24\3", 6);
        pack_zip_fields(&records[i], style, stored, sums, strlen(name));
        vd_buffer_put(&records[i], "\0\0\0\0\0\0\0\0\244\201", 10);
        pack_number(&records[i], 4, out->size - start);
        pack_zip_name(&records[i], style, name);
        vd_buffer_put(out, "PK\3\4", 4);
        pack_zip_fields(out, style, stored, style.descriptors ? (const uint32_t[3]){0} : sums,
                        strlen(name));
        pack_zip_name(out, style, name);
        vd_buffer_put(out, body.bytes, body.size);
        for (size_t field = 0; style.descriptors && field < 4; field++)
            pack_number(out, 4, field == 0 ? 0x08074B50 : sums[field - 1]);
        vd_buffer_free(&body);
    }
    const size_t directory = out->size;
    for (size_t i = 0; i < count; i++) {
        vd_buffer *const record = &records[style.reversed ? count - 1 - i : i];
        vd_buffer_put(out, record->bytes, record->size);
        vd_buffer_free(record);
    }
    const size_t directory_size = out->size - directory;
    vd_buffer_put(out, "PK\5\6\0\0\0\0", 8);
    pack_number(out, 4, count * 0x10001);
    pack_number(out, 4, directory_size);
    pack_number(out, 6, directory - start);
}

#endif
