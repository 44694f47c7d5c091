#include "codec/pack.h"

#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

/* Up to here zstd's own tables are small. */
#define ZSTD_LIGHT_LEVEL 3
/* Only so small an input leaves a state that is small enough to keep. */
#define LARGEST_STOCKED_INPUT (4 * VD_KIB)
#define XZ_BYTES_PER_POSITION 12
#define XZ_OUTPUT_STEP (4 * VD_KIB)

static void release_packer(void *zstd)
{
    ZSTD_freeCCtx(zstd);
}

static void release_unpacker(void *zstd)
{
    ZSTD_freeDCtx(zstd);
}

vdiff_status vd_pack_zstd(vdiff_context *context, const vd_buffer *raw, int level, size_t memory,
                          vd_buffer *packed)
{
    packed->size = 0;
    if (!vd_buffer_reserve(packed, ZSTD_compressBound(raw->size)))
        return VDIFF_ERROR_MEMORY;
    const bool is_stocked = raw->size <= LARGEST_STOCKED_INPUT && level <= ZSTD_LIGHT_LEVEL;
    ZSTD_CCtx *zstd = is_stocked ? vd_stock_take(context, VD_STOCK_ZSTD_PACKER) : NULL;
    if (zstd == NULL && (zstd = ZSTD_createCCtx()) == NULL)
        return VDIFF_ERROR_MEMORY;
    ZSTD_CCtx_reset(zstd, ZSTD_reset_session_and_parameters);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_contentSizeFlag, 0);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_windowLog, (int)vd_max32(vd_bit_width(raw->size), 10));
    if (level > ZSTD_LIGHT_LEVEL) {
        const unsigned bits = vd_min32(vd_bit_width(memory / 16), vd_bit_width(raw->size | 1024));
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_hashLog, (int)vd_min32(bits, 19));
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_chainLog, (int)bits);
    }
    const size_t size =
        ZSTD_compress2(zstd, packed->bytes, packed->capacity, raw->bytes, raw->size);
    if (is_stocked && !ZSTD_isError(size))
        vd_stock_put(context, VD_STOCK_ZSTD_PACKER, zstd, release_packer);
    else
        release_packer(zstd);
    if (ZSTD_isError(size))
        return VDIFF_ERROR_MEMORY;
    packed->size = size;
    return VDIFF_OK;
}

vdiff_status vd_unpack_zstd(vdiff_context *context, const uint8_t *packed, size_t packed_size,
                            uint8_t *raw, size_t raw_size)
{
    /* The library would also take its own obsolete formats, and several frames. */
    if (packed_size < 4 || vd_load32(packed) != ZSTD_MAGICNUMBER ||
        ZSTD_findFrameCompressedSize(packed, packed_size) != packed_size)
        return VDIFF_ERROR_DAMAGED;
    ZSTD_DCtx *zstd = vd_stock_take(context, VD_STOCK_ZSTD_UNPACKER);
    if (zstd == NULL && (zstd = ZSTD_createDCtx()) == NULL)
        return VDIFF_ERROR_MEMORY;
    const size_t size = ZSTD_decompressDCtx(zstd, raw, raw_size, packed, packed_size);
    vd_stock_put(context, VD_STOCK_ZSTD_UNPACKER, zstd, release_unpacker);
    if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation)
        return VDIFF_ERROR_MEMORY;
    return size == raw_size ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

vdiff_status vd_pack_xz(const vd_buffer *raw, size_t memory, vd_buffer *packed)
{
    lzma_options_lzma options;
    lzma_lzma_preset(&options, 6);
    options.dict_size =
        (uint32_t)vd_max64(vd_min64(raw->size, memory / XZ_BYTES_PER_POSITION), LZMA_DICT_SIZE_MIN);
    const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_ret result = lzma_raw_encoder(&stream, filters);
    stream.next_in = raw->bytes;
    stream.avail_in = raw->size;
    /* liblzma promises no bound for the output of its raw encoder, so the buffer grows with it. */
    for (packed->size = 0; result == LZMA_OK && vd_buffer_reserve(packed, XZ_OUTPUT_STEP);) {
        stream.next_out = packed->bytes + packed->size;
        stream.avail_out = packed->capacity - packed->size;
        result = lzma_code(&stream, LZMA_FINISH);
        packed->size = packed->capacity - stream.avail_out;
    }
    lzma_end(&stream);
    return result == LZMA_STREAM_END ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_unpack_xz(const uint8_t *packed, size_t packed_size, uint8_t *raw, size_t raw_size)
{
    lzma_options_lzma options = {.dict_size = (uint32_t)vd_max64(raw_size, LZMA_DICT_SIZE_MIN)};
    const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_ret result = lzma_raw_decoder(&stream, filters);
    stream.next_in = packed;
    stream.avail_in = packed_size;
    stream.next_out = raw;
    stream.avail_out = raw_size;
    while (result == LZMA_OK)
        result = lzma_code(&stream, LZMA_FINISH);
    const bool exact = result == LZMA_STREAM_END && stream.avail_in == 0 && stream.avail_out == 0;
    lzma_end(&stream);
    if (result == LZMA_MEM_ERROR)
        return VDIFF_ERROR_MEMORY;
    return exact ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}
