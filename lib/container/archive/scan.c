#include "container/archive/scan.h"

#include "base/hash.h"
#include "container/archive/magic.h"
#include "container/archive/xz.h"

#include <stdlib.h>
#include <zlib.h>

/* doc/archives.md states this limit. Text shrinks about 5 times, and JSON up to 25. */
#define BASE_ALLOWANCE (32 * VD_MIB)
#define ALLOWANCE_PER_BYTE 64
/* What it costs to start a decoder, in bytes. */
#define START_COST 256
#define XZ_START_COST 4096
/* A shorter stream costs less than its step. */
#define SHORTEST_STREAM 16
#define PIECE (8 * VD_KIB)
#define POLLED_EVERY VD_MIB
#define GZIP_FIXED 10
#define ZLIB_HEADER 2
#define XZ_HEADER 12

enum {
    GZIP_HEADER_CRC = 2,
    GZIP_EXTRA = 4,
    GZIP_NAME = 8,
    GZIP_COMMENT = 16
};

vd_allowance vd_allowance_for(uint64_t size)
{
    const uint64_t plain = BASE_ALLOWANCE + ALLOWANCE_PER_BYTE * vd_min64(size, UINT64_C(1) << 48);
    /* One bomb still leaves the other streams a chance. */
    return (vd_allowance){plain, plain + plain / 2};
}

vdiff_status vd_scanner_open(vd_scanner *scanner, vdiff_input *input, unsigned unpack,
                             vd_allowance allowance, size_t most_finds)
{
    *scanner = (vd_scanner){.most_finds = most_finds,
                            .allowance = allowance,
                            .takes_deflate = (unpack & VDIFF_UNPACK_DEFLATE) != 0,
                            .takes_xz = (unpack & VDIFF_UNPACK_XZ) != 0,
                            .table.limit = VD_ZIP_LARGEST_TABLE};
    return vd_cache_open(&scanner->cache, input);
}

void vd_scanner_close(vd_scanner *scanner)
{
    vd_buffer_free(&scanner->finds);
    vd_cache_close(&scanner->cache);
    vd_decoder_free(scanner->decoder);
    vd_region_free(&scanner->kept);
    vd_zip_table_free(&scanner->table);
    free(scanner->entry);
    *scanner = (vd_scanner){0};
}

bool vd_scan_is_full(const vd_scanner *scanner)
{
    return vd_find_count(scanner) >= scanner->most_finds || scanner->allowance.wasted == 0;
}

void vd_scan_waste(vd_scanner *scanner, uint64_t size)
{
    scanner->allowance.wasted = vd_saturating_sub(scanner->allowance.wasted, size);
}

vdiff_status vd_scan_decode(vd_scanner *scanner, vd_decoding *decoding)
{
    decoding->limit = vd_min64(scanner->allowance.plain, scanner->allowance.wasted);
    decoding->room = scanner->kept.size - scanner->kept_size;
    decoding->copy = decoding->room > 0 ? scanner->kept.bytes + scanner->kept_size : NULL;
    VD_TRY(vd_decode(&scanner->decoder, &scanner->cache, decoding));
    vd_scan_waste(scanner, START_COST + decoding->packed_size + decoding->plain_size);
    return VDIFF_OK;
}

void vd_scan_accept(vd_scanner *scanner, const vd_decoding *decoding, vd_find *find)
{
    find->opened = true;
    find->plain = (vd_interval){0, decoding->plain_size};
    if (decoding->plain_size <= decoding->room) {
        find->decoded = decoding->copy;
        scanner->kept_size += (size_t)decoding->plain_size;
    }
    scanner->allowance.wasted += START_COST + decoding->packed_size + decoding->plain_size;
    scanner->allowance.plain -= decoding->plain_size;
}

vdiff_status vd_scan_add(vd_scanner *scanner, vd_find find)
{
    uint32_t hash = 0;
    for (uint64_t at = find.packed.start; at < find.packed.end; at += VD_CACHE_LARGEST_VIEW) {
        const size_t size = vd_min_size(find.packed.end - at, VD_CACHE_LARGEST_VIEW);
        hash = vd_checksum(vd_cache_view(&scanner->cache, (int64_t)at, size), size, hash);
    }
    VD_TRY(scanner->cache.status);
    find.key = vd_interval_size(find.packed) << 32 | hash;
    find.print ^= hash;
    scanner->position = find.whole.end;
    vd_buffer_put(&scanner->finds, &find, sizeof find);
    return vd_buffer_status(&scanner->finds);
}

vdiff_status vd_crc_sink(void *crc, const uint8_t *bytes, size_t size)
{
    *(uint32_t *)crc = (uint32_t)crc32_z(*(uint32_t *)crc, bytes, size);
    return VDIFF_OK;
}

uint32_t vd_crc_of(vd_cache *cache, vd_interval interval)
{
    uint32_t crc = 0;
    for (uint64_t at = interval.start; at < interval.end; at += VD_CACHE_LARGEST_VIEW) {
        const size_t size = vd_min_size(interval.end - at, VD_CACHE_LARGEST_VIEW);
        (void)vd_crc_sink(&crc, vd_cache_view(cache, (int64_t)at, size), size);
    }
    return crc;
}

vdiff_status vd_compare_sink(void *comparison, const uint8_t *bytes, size_t size)
{
    vd_comparison *const self = comparison;
    const size_t same = vd_cache_common_prefix(self->cache, self->position, bytes,
                                               vd_min_size(self->end - self->position, size));
    VD_TRY(self->cache->status);
    self->position += same;
    self->differs = same < size;
    return self->differs ? VDIFF_ERROR_DAMAGED : VDIFF_OK;
}

static vdiff_status adler_sink(void *adler, const uint8_t *bytes, size_t size)
{
    *(uint32_t *)adler = (uint32_t)adler32_z(*(uint32_t *)adler, bytes, size);
    return VDIFF_OK;
}

vdiff_status vd_scan_deflate(vd_scanner *scanner, vd_step_kind kind, uint64_t start, uint64_t end)
{
    const size_t trailer_size = vd_step_traits_of(kind)->trailer;
    uint32_t checksum = kind == VD_STEP_ZLIB ? 1 : 0;
    if (start > end || end - start < SHORTEST_STREAM + trailer_size)
        return VDIFF_OK;
    vd_decoding decoding = {.packing = VD_PACKING_DEFLATE,
                            .start = start,
                            .end = end - trailer_size,
                            .sink = kind == VD_STEP_ZLIB ? adler_sink : vd_crc_sink,
                            .user = &checksum};
    VD_TRY(vd_scan_decode(scanner, &decoding));
    if (decoding.outcome != VD_DECODED_WHOLE || decoding.packed_size < SHORTEST_STREAM)
        return VDIFF_OK;
    const vd_interval packed = {start, start + decoding.packed_size};
    uint8_t trailer[VD_LONGEST_TRAILER];
    vd_make_trailer(kind, checksum, decoding.plain_size, trailer);
    if (memcmp(vd_cache_view(&scanner->cache, (int64_t)packed.end, sizeof trailer), trailer,
               trailer_size) != 0)
        return VDIFF_OK;
    vd_find find = {
        .step.kind = (uint8_t)kind, .whole = {start, packed.end + trailer_size}, .packed = packed};
    vd_scan_accept(scanner, &decoding, &find);
    return vd_scan_add(scanner, find);
}

/* Where the text at `start` ends, or UINT64_MAX / 2 if it is implausibly long. */
static uint64_t skip_text(vd_scanner *self, uint64_t start)
{
    const uint8_t *const text = vd_cache_view(&self->cache, (int64_t)start, PIECE);
    const uint8_t *const zero = memchr(text, 0, PIECE);
    return zero != NULL ? start + (size_t)(zero - text) + 1 : UINT64_MAX / 2;
}

static vdiff_status scan_gzip(vd_scanner *self, uint64_t end)
{
    const uint8_t *const header =
        vd_cache_view(&self->cache, (int64_t)self->position, GZIP_FIXED + 2);
    const unsigned flags = header[3];
    uint64_t at = self->position + GZIP_FIXED;
    if ((flags & GZIP_EXTRA) != 0)
        at += 2 + vd_zip_number(header + GZIP_FIXED);
    if ((flags & GZIP_NAME) != 0 && at < end)
        at = skip_text(self, at);
    if ((flags & GZIP_COMMENT) != 0 && at < end)
        at = skip_text(self, at);
    vd_scan_waste(self, START_COST);
    return vd_scan_deflate(self, VD_STEP_GZIP, at + ((flags & GZIP_HEADER_CRC) != 0 ? 2 : 0), end);
}

static vdiff_status scan_zlib(vd_scanner *self, uint64_t end)
{
    bool in_chunks;
    VD_TRY(vd_scan_png(self, end, &in_chunks));
    return in_chunks ? VDIFF_OK
                     : vd_scan_deflate(self, VD_STEP_ZLIB, self->position + ZLIB_HEADER, end);
}

/* Reads the header of an xz block, and moves `at` past it. Only LZMA2, perhaps after a branch
 * filter without options, is taken. */
static bool read_block_header(vd_scanner *self, uint64_t *at, vd_xz_recipe *recipe)
{
    const size_t size = 4 * ((size_t)*vd_cache_view(&self->cache, (int64_t)*at, 1) + 1);
    const uint8_t *const bytes = vd_cache_view(&self->cache, (int64_t)*at, size + 6);
    vd_cursor header = vd_cursor_over(bytes + 1, size - 1);
    const unsigned flags = vd_cursor_byte(&header);
    for (unsigned size_flag = 0x40; size_flag <= 0x80; size_flag *= 2)
        if ((flags & size_flag) != 0)
            (void)vd_cursor_varint(&header);
    /* The first chunk has lc, lp and pb, unless it is stored. */
    *recipe = (vd_xz_recipe){.properties =
                                 bytes[size] >= 0xE0 ? bytes[size + 5] : VD_XZ_USUAL_PROPERTIES};
    if ((flags & 3) == 1) {
        recipe->filter = vd_cursor_byte(&header);
        header.failed |= vd_cursor_byte(&header) != 0;
    }
    header.failed |= vd_cursor_byte(&header) != LZMA_FILTER_LZMA2;
    header.failed |= vd_cursor_byte(&header) != 1;
    recipe->dictionary = vd_cursor_byte(&header);
    *at += size;
    vd_xz_chain chain;
    return !header.failed && size > 4 && (flags & 3) <= 1 && vd_xz_chain_set(&chain, *recipe);
}

static vdiff_status scan_xz(vd_scanner *self, uint64_t end)
{
    const uint8_t *const header = vd_cache_view(&self->cache, (int64_t)self->position, XZ_HEADER);
    const uint32_t check_size = lzma_check_size((lzma_check)(header[7] & LZMA_CHECK_ID_MAX));
    vd_xz_recipe recipe;
    for (uint64_t at = self->position + XZ_HEADER;
         !vd_scan_is_full(self) && read_block_header(self, &at, &recipe) && at < end;) {
        vd_decoding decoding = {.packing = VD_PACKING_XZ_BLOCK,
                                .parameter = vd_xz_recipe_pack(recipe),
                                .start = at,
                                .end = end};
        vd_scan_waste(self, XZ_START_COST);
        VD_TRY(vd_scan_decode(self, &decoding));
        if (decoding.outcome != VD_DECODED_WHOLE)
            break;
        const vd_interval packed = {at, at + decoding.packed_size};
        vd_find find = {.step = {.kind = VD_STEP_XZ, .number = decoding.parameter},
                        .whole = packed,
                        .packed = packed};
        vd_scan_accept(self, &decoding, &find);
        if (decoding.plain_size >= VD_XZ_SHORTEST)
            VD_TRY(vd_scan_add(self, find));
        at += (decoding.packed_size + 3) / 4 * 4 + check_size;
    }
    return VDIFF_OK;
}

static vdiff_status try_magic(vd_scanner *self, vd_magic magic, uint64_t end)
{
    if (magic == VD_MAGIC_XZ ? !self->takes_xz : !self->takes_deflate)
        return VDIFF_OK;
    switch (magic) {
    case VD_MAGIC_GZIP:
        return scan_gzip(self, end);
    case VD_MAGIC_ZLIB:
        return scan_zlib(self, end);
    case VD_MAGIC_ZIP_ENTRY:
        return vd_scan_zip_entry(self, end);
    case VD_MAGIC_ZIP_RECORD:
        return vd_scan_zip_record(self, end);
    default:
        return scan_xz(self, end);
    }
}

vdiff_status vd_scan_interval(vd_scanner *scanner, vd_interval starts, uint64_t end)
{
    vdiff_context *const context = scanner->cache.input->context;
    scanner->position = vd_max64(scanner->position, starts.start);
    for (uint64_t polled = scanner->position;
         scanner->position < starts.end && !vd_scan_is_full(scanner);) {
        const size_t size = vd_min_size(starts.end - scanner->position, PIECE);
        const uint8_t *const bytes =
            vd_cache_view(&scanner->cache, (int64_t)scanner->position, size + VD_MAGIC_MARGIN);
        VD_TRY(scanner->cache.status);
        const size_t skipped = vd_find_magic(context->cpu, bytes, size);
        const uint64_t start = scanner->position += skipped;
        if (skipped < size) {
            VD_TRY(try_magic(scanner, vd_magic_at(bytes + skipped), end));
            scanner->position = vd_max64(scanner->position, start + 1);
        }
        if (scanner->position - polled >= POLLED_EVERY) {
            polled = scanner->position;
            VD_TRY(vd_progress(context, 0));
        }
    }
    return scanner->cache.status;
}
