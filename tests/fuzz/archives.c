#include "fuzz/archives.h"

#include "archive/packers.h"

#include <bzlib.h>
#include <lzma.h>
#include <zstd.h>

#define ROOM 2048

static void pack_xz(vd_buffer *out, const vd_buffer *plain)
{
    lzma_options_lzma options;
    lzma_lzma_preset(&options, 1);
    options.dict_size = LZMA_DICT_SIZE_MIN;
    lzma_filter filters[] = {
        {LZMA_FILTER_X86, NULL}, {LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
    fuzz_require(lzma_stream_buffer_encode(filters, LZMA_CHECK_CRC32, NULL, plain->bytes,
                                           plain->size, out->bytes, &out->size,
                                           out->capacity) == LZMA_OK);
}

static void pack_whole(vd_buffer *out, unsigned index, vd_buffer *plain)
{
    unsigned size = ROOM;
    fuzz_require(vd_buffer_reserve(out, ROOM));
    uint8_t *const end = out->bytes + out->size;
    if (index == 0) {
        pack_deflate(out, plain, PACK_GZIP, 6, Z_DEFAULT_STRATEGY);
    } else if (index == 1) {
        pack_xz(out, plain);
    } else if (index == 2) {
        out->size += ZSTD_compress(end, ROOM, plain->bytes, plain->size, 1);
    } else {
        fuzz_require(BZ2_bzBuffToBuffCompress((char *)end, &size, (char *)plain->bytes,
                                              (unsigned)plain->size, 1, 0, 0) == BZ_OK);
        out->size += size;
    }
}

void fuzz_archive(vd_buffer *out, unsigned index, bool is_new)
{
    vd_buffer files[4] = {sample_text(1, index == 1 ? 1100 : 500), sample_text(2, 300),
                          sample_text(3, 100)};
    fuzz_require(files[0].bytes != NULL && files[1].bytes != NULL);
    files[0].bytes[20] ^= is_new;
    files[1].bytes[20] ^= is_new;
    pack_deflate(&files[3], &files[0], PACK_ZLIB, 9, Z_RLE);
    if (index % 2 == 0)
        pack_png(&files[3], &files[1], 60);
    if (index < FUZZ_WHOLE_FILES)
        pack_whole(out, index, &files[0]);
    else
        pack_zip(out, files, VD_COUNT(files), (zip_style){index & 1, index & 2, is_new, 3});
    for (size_t i = 0; i < VD_COUNT(files); i++)
        vd_buffer_free(&files[i]);
}
