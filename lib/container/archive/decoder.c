#include "container/archive/decoder.h"

#include "container/archive/xz.h"

#include <bzlib.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

/* Most false starts fail within this, so little is read for them. */
#define FIRST_READ 512
#define GZIP_WRAPPER 16 /* added to zlib's window bits */

struct vd_decoder {
    z_stream zlib;
    bool has_zlib;
    lzma_stream xz;
    ZSTD_DStream *zstd;
    bz_stream bzip2;
    bool has_bzip2;
    uint8_t plain[64 * VD_KIB];
};

typedef enum progress {
    GOING,
    ENDED,
    BROKEN,
    TOO_WIDE,
    NO_MEMORY
} progress;

/* One call of a library. It leaves `left` at the input that it did not use, and `room` at the part
 * of `plain` that it did not fill. */
typedef struct turn {
    const uint8_t *packed;
    size_t left;
    size_t room;
} turn;

static progress start_zlib(vd_decoder *self, const vd_decoding *decoding)
{
    const int bits = decoding->packing == VD_PACKING_GZIP ? GZIP_WRAPPER + MAX_WBITS : -MAX_WBITS;
    if ((self->has_zlib ? inflateReset2(&self->zlib, bits) : inflateInit2(&self->zlib, bits)) !=
        Z_OK)
        return NO_MEMORY;
    self->has_zlib = true;
    return GOING;
}

static progress run_zlib(vd_decoder *self, turn *now)
{
    z_stream *const stream = &self->zlib;
    stream->next_in = now->packed;
    stream->avail_in = (uInt)now->left;
    stream->next_out = self->plain;
    stream->avail_out = (uInt)now->room;
    const int result = inflate(stream, Z_NO_FLUSH);
    now->left = stream->avail_in;
    now->room = stream->avail_out;
    if (result == Z_OK || result == Z_STREAM_END)
        return result == Z_OK ? GOING : ENDED;
    return result == Z_MEM_ERROR ? NO_MEMORY : BROKEN;
}

static progress xz_progress(lzma_ret result)
{
    if (result == LZMA_OK || result == LZMA_STREAM_END)
        return result == LZMA_OK ? GOING : ENDED;
    if (result == LZMA_MEMLIMIT_ERROR)
        return TOO_WIDE;
    return result == LZMA_MEM_ERROR ? NO_MEMORY : BROKEN;
}

static progress start_xz(vd_decoder *self, const vd_decoding *decoding)
{
    vd_xz_chain chain;
    if (decoding->packing == VD_PACKING_XZ)
        return xz_progress(
            lzma_stream_decoder(&self->xz, (UINT64_C(1) << decoding->parameter) + VD_MIB, 0));
    if (!vd_xz_chain_set(&chain, vd_xz_recipe_unpack(decoding->parameter)))
        return BROKEN;
    return xz_progress(lzma_raw_decoder(&self->xz, chain.filters));
}

static progress run_xz(vd_decoder *self, turn *now)
{
    lzma_stream *const stream = &self->xz;
    stream->next_in = now->packed;
    stream->avail_in = now->left;
    stream->next_out = self->plain;
    stream->avail_out = now->room;
    const lzma_ret result = lzma_code(stream, LZMA_RUN);
    now->left = stream->avail_in;
    now->room = stream->avail_out;
    return xz_progress(result);
}

static progress start_zstd(vd_decoder *self, const vd_decoding *decoding)
{
    if (self->zstd == NULL)
        self->zstd = ZSTD_createDStream();
    if (self->zstd == NULL)
        return NO_MEMORY;
    ZSTD_DCtx_reset(self->zstd, ZSTD_reset_session_only);
    ZSTD_DCtx_setParameter(self->zstd, ZSTD_d_windowLogMax, (int)decoding->parameter);
    return GOING;
}

static progress run_zstd(vd_decoder *self, turn *now)
{
    ZSTD_inBuffer in = {now->packed, now->left, 0};
    ZSTD_outBuffer out = {self->plain, now->room, 0};
    const size_t result = ZSTD_decompressStream(self->zstd, &out, &in);
    now->left -= in.pos;
    now->room -= out.pos;
    if (!ZSTD_isError(result))
        return result > 0 ? GOING : ENDED;
    if (ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge)
        return TOO_WIDE;
    return ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation ? NO_MEMORY : BROKEN;
}

static progress start_bzip2(vd_decoder *self, const vd_decoding *decoding)
{
    (void)decoding;
    if (self->has_bzip2)
        BZ2_bzDecompressEnd(&self->bzip2);
    self->has_bzip2 = BZ2_bzDecompressInit(&self->bzip2, 0, 0) == BZ_OK;
    return self->has_bzip2 ? GOING : NO_MEMORY;
}

static progress run_bzip2(vd_decoder *self, turn *now)
{
    bz_stream *const stream = &self->bzip2;
    /* libbz2 only reads it, but has no const. */
    memcpy(&stream->next_in, &now->packed, sizeof stream->next_in);
    stream->avail_in = (unsigned)now->left;
    stream->next_out = (char *)self->plain;
    stream->avail_out = (unsigned)now->room;
    const int result = BZ2_bzDecompress(stream);
    now->left = stream->avail_in;
    now->room = stream->avail_out;
    if (result == BZ_OK || result == BZ_STREAM_END)
        return result == BZ_OK ? GOING : ENDED;
    return result == BZ_MEM_ERROR ? NO_MEMORY : BROKEN;
}

static const struct library {
    progress (*start)(vd_decoder *self, const vd_decoding *decoding);
    progress (*run)(vd_decoder *self, turn *now);
} libraries[] = {
    [VD_PACKING_GZIP] = {start_zlib, run_zlib},    [VD_PACKING_XZ] = {start_xz, run_xz},
    [VD_PACKING_ZSTD] = {start_zstd, run_zstd},    [VD_PACKING_BZIP2] = {start_bzip2, run_bzip2},
    [VD_PACKING_DEFLATE] = {start_zlib, run_zlib}, [VD_PACKING_XZ_BLOCK] = {start_xz, run_xz},
};

static vdiff_status decode(vd_decoder *self, vd_cache *cache, vd_decoding *decoding)
{
    const struct library *const library = &libraries[decoding->packing];
    progress state = library->start(self, decoding);
    for (size_t most = FIRST_READ; state == GOING; most = VD_CACHE_LARGEST_VIEW) {
        const uint64_t at = decoding->start + decoding->packed_size;
        const size_t offered = vd_min_size(decoding->end - at, most);
        turn now = {vd_cache_view(cache, (int64_t)at, offered), offered, sizeof self->plain};
        VD_TRY(cache->status);
        state = library->run(self, &now);
        const size_t made = sizeof self->plain - now.room;
        if (made > 0 && decoding->plain_size + made <= decoding->room)
            memcpy(decoding->copy + decoding->plain_size, self->plain, made);
        decoding->packed_size += offered - now.left;
        decoding->plain_size += made;
        if (decoding->plain_size > decoding->limit) {
            decoding->outcome = VD_DECODED_TOO_LONG;
            return VDIFF_OK;
        }
        if (state == GOING && made == 0 && now.left == offered)
            state = BROKEN;
        if (state != BROKEN && decoding->sink != NULL)
            VD_TRY(decoding->sink(decoding->user, self->plain, made));
        if (state != BROKEN)
            VD_TRY(vd_progress(cache->input->context, offered - now.left));
    }
    if (state != BROKEN)
        decoding->outcome = state == ENDED ? VD_DECODED_WHOLE : VD_DECODED_TOO_WIDE;
    return state == NO_MEMORY ? VDIFF_ERROR_MEMORY : VDIFF_OK;
}

vdiff_status vd_decode(vd_decoder **decoder, vd_cache *cache, vd_decoding *decoding)
{
    decoding->outcome = VD_DECODED_BROKEN;
    decoding->packed_size = decoding->plain_size = 0;
    if (*decoder == NULL) {
        *decoder = malloc(sizeof **decoder);
        if (*decoder == NULL)
            return VDIFF_ERROR_MEMORY;
        memset(*decoder, 0, offsetof(vd_decoder, plain));
    }
    return decode(*decoder, cache, decoding);
}

void vd_decoder_free(vd_decoder *decoder)
{
    if (decoder == NULL)
        return;
    if (decoder->has_zlib)
        inflateEnd(&decoder->zlib);
    if (decoder->has_bzip2)
        BZ2_bzDecompressEnd(&decoder->bzip2);
    lzma_end(&decoder->xz);
    ZSTD_freeDStream(decoder->zstd);
    free(decoder);
}
