#include "base/hash.h"

#include "os/threads.h"

#include <xxhash.h>
#ifdef HAVE_XXH3_DISPATCH
#include <xxh_x86dispatch.h>
#endif

/* Small enough to still be in the processor's cache when it is hashed. */
#define PIECE (128 * VD_KIB)
#define SLOTS 4
#define MOST_READERS 2
#define SHARED_FROM (32 * VD_MIB)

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

static void store_hash(XXH128_hash_t value, uint8_t hash[VDIFF_HASH_SIZE])
{
    XXH128_canonical_t canonical;
    XXH128_canonicalFromHash(&canonical, value);
    memcpy(hash, canonical.digest, VDIFF_HASH_SIZE);
}

void vd_hasher_digest(const vd_hasher *hasher, uint8_t hash[VDIFF_HASH_SIZE])
{
    store_hash(XXH3_128bits_digest(hasher), hash);
}

void vd_hash_bytes(const void *bytes, size_t size, uint8_t hash[VDIFF_HASH_SIZE])
{
    store_hash(XXH3_128bits(bytes, size), hash);
}

typedef struct hashing {
    vdiff_input *input;
    uint64_t size;
    vd_hasher *hasher;
    vd_region scratch[SLOTS];
    const uint8_t *pieces[SLOTS];
} hashing;

static size_t piece_size(const hashing *self, size_t piece)
{
    return vd_min_size(self->size - (uint64_t)piece * PIECE, PIECE);
}

static vdiff_status read_piece(void *user, size_t piece, unsigned worker)
{
    hashing *const self = user;
    (void)worker;
    return vd_input_view(self->input, (int64_t)((uint64_t)piece * PIECE), piece_size(self, piece),
                         &self->scratch[piece % SLOTS], &self->pieces[piece % SLOTS]);
}

static vdiff_status add_piece(void *user, size_t piece, unsigned worker)
{
    hashing *const self = user;
    (void)worker;
    vd_hasher_add(self->hasher, self->pieces[piece % SLOTS], piece_size(self, piece));
    return vd_progress(self->input->context, piece_size(self, piece));
}

vdiff_status vd_hash_input(vdiff_input *input, uint64_t size, uint8_t hash[VDIFF_HASH_SIZE])
{
    const uint64_t count = (size + PIECE - 1) / PIECE;
    if (count != (size_t)count)
        return VDIFF_ERROR_LIMIT;
    if (input->bytes != NULL && count <= 1) {
        vd_hash_bytes(input->bytes, (size_t)size, hash);
        return vd_progress(input->context, size);
    }
    hashing self = {.input = input, .size = size, .hasher = vd_hasher_new()};
    if (self.hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    /* Reading takes longer than hashing, and only it can be shared. */
    const unsigned readers = size >= SHARED_FROM && input->bytes == NULL ? MOST_READERS : 1;
    const vdiff_status status = vd_pipeline(vd_min32(input->context->threads, readers),
                                            (size_t)count, SLOTS, read_piece, add_piece, &self);
    vd_hasher_digest(self.hasher, hash);
    for (size_t i = 0; i < SLOTS; i++)
        vd_region_free(&self.scratch[i]);
    vd_hasher_free(self.hasher);
    return status;
}

uint32_t vd_checksum(const void *bytes, size_t size, uint32_t seed)
{
    return (uint32_t)XXH3_64bits_withSeed(bytes, size, seed);
}
