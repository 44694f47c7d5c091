#include "base/hash.h"

#include <xxhash.h>
#ifdef HAVE_XXH3_DISPATCH
#include <xxh_x86dispatch.h>
#endif

/* Small enough to still be in the processor's cache when it is hashed. */
#define PIECE (128 * VD_KIB)

vd_hasher *vd_hasher_new(void)
{
    vd_hasher *const hasher = XXH3_createState();
    if (hasher != NULL)
        XXH3_128bits_reset(hasher);
    return hasher;
}

void vd_hasher_free(vd_hasher *hasher)
{
    XXH3_freeState(hasher);
}

void vd_hasher_add(vd_hasher *hasher, const void *bytes, size_t size)
{
    XXH3_128bits_update(hasher, bytes, size);
}

void vd_hasher_digest(const vd_hasher *hasher, uint8_t hash[VDIFF_HASH_SIZE])
{
    XXH128_canonical_t canonical;
    XXH128_canonicalFromHash(&canonical, XXH3_128bits_digest(hasher));
    memcpy(hash, canonical.digest, VDIFF_HASH_SIZE);
}

static vdiff_status add_input(vd_hasher *hasher, vdiff_input *input, uint64_t size,
                              vd_region *scratch)
{
    for (uint64_t offset = 0; offset < size; offset += PIECE) {
        const size_t piece = vd_fit(size - offset, PIECE);
        const uint8_t *bytes;
        VD_TRY(vd_input_view(input, (int64_t)offset, piece, scratch, &bytes));
        vd_hasher_add(hasher, bytes, piece);
        VD_TRY(vd_progress(input->context, piece));
    }
    return VDIFF_OK;
}

vdiff_status vd_hash_input(vdiff_input *input, uint64_t size, uint8_t hash[VDIFF_HASH_SIZE])
{
    vd_hasher *const hasher = vd_hasher_new();
    if (hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_region scratch = {0};
    const vdiff_status status = add_input(hasher, input, size, &scratch);
    vd_hasher_digest(hasher, hash);
    vd_region_free(&scratch);
    vd_hasher_free(hasher);
    return status;
}

uint32_t vd_checksum(const void *bytes, size_t size, uint32_t seed)
{
    return (uint32_t)XXH3_64bits_withSeed(bytes, size, seed);
}
