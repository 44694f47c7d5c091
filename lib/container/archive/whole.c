#include "container/archive/whole.h"

#define HEAD_SIZE 16
#define ZSTD_MAGIC 0xFD2FB528U
#define ZSTD_SKIPPABLE_MAGIC 0x184D2A50U /* and the next 15 */
#define BZIP2_MEMORY (4 * VD_MIB)

static bool is_skippable(const uint8_t *head)
{
    return (vd_load32(head) & ~15U) == ZSTD_SKIPPABLE_MAGIC;
}

static vd_packing packing_of(const uint8_t head[HEAD_SIZE])
{
    if (memcmp(head, "\x1F\x8B\x08", 3) == 0)
        return VD_PACKING_GZIP;
    if (memcmp(head, "\xFD\x37zXZ\0", 6) == 0)
        return VD_PACKING_XZ;
    /* pzstd puts a frame's size before it, in a frame that others skip. */
    if (vd_load32(head) == ZSTD_MAGIC || (is_skippable(head) && vd_load32(head + 12) == ZSTD_MAGIC))
        return VD_PACKING_ZSTD;
    /* The magic number of a block, or that of the end. */
    if (memcmp(head, "BZh", 3) == 0 &&
        (memcmp(head + 4, "1AY&SY", 6) == 0 || memcmp(head + 4, "\x17rE8P\x90", 6) == 0))
        return VD_PACKING_BZIP2;
    return VD_PACKING_NONE;
}

vdiff_status vd_whole_packing(vdiff_input *input, vd_packing *packing)
{
    uint8_t head[HEAD_SIZE];
    VD_TRY(vd_input_read_padded(input, 0, head, sizeof head));
    *packing = packing_of(head);
    return VDIFF_OK;
}

const char *vd_packing_name(vd_packing packing)
{
    static const char *const names[] = {"plain", "gzip", "xz", "zstd", "bzip2"};
    return names[packing];
}

uint64_t vd_whole_memory(const vd_whole *whole)
{
    if (whole->packing == VD_PACKING_NONE)
        return 0;
    return VD_MIB +
           (whole->packing == VD_PACKING_BZIP2 ? BZIP2_MEMORY : UINT64_C(1) << whole->window_bits);
}

static vdiff_status decode_streams(vd_decoder **decoder, vd_cache *cache, vd_decoding *decoding)
{
    do {
        const uint8_t *const head = vd_cache_view(cache, (int64_t)decoding->start, HEAD_SIZE);
        /* Some builds of zstd would also take its obsolete formats. */
        if (decoding->packing == VD_PACKING_ZSTD && vd_load32(head) != ZSTD_MAGIC &&
            !is_skippable(head)) {
            decoding->outcome = VD_DECODED_BROKEN;
            break;
        }
        VD_TRY(vd_decode(decoder, cache, decoding));
        if (decoding->outcome != VD_DECODED_WHOLE)
            break;
        decoding->start += decoding->packed_size;
        decoding->limit -= decoding->plain_size;
        while (decoding->start < decoding->end && cache->status == VDIFF_OK &&
               *vd_cache_view(cache, (int64_t)decoding->start, 1) == 0)
            decoding->start++;
    } while (decoding->start < decoding->end);
    return cache->status;
}

vdiff_status vd_whole_decode(vdiff_input *input, uint64_t size, const vd_whole *whole,
                             vd_store *store, vd_decoding_end *outcome)
{
    vd_decoding decoding = {.packing = whole->packing,
                            .parameter = whole->window_bits,
                            .end = size,
                            .limit = whole->size,
                            .sink = vd_store_write,
                            .user = store};
    vd_decoder *decoder = NULL;
    vd_cache cache = {0};
    vdiff_status status = vd_cache_open(&cache, input);
    if (status == VDIFF_OK)
        status = decode_streams(&decoder, &cache, &decoding);
    vd_decoder_free(decoder);
    vd_cache_close(&cache);
    *outcome = decoding.outcome;
    return status == VDIFF_OK ? vd_store_finish(store) : status;
}
