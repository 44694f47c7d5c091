/* XXH3, through xxHash's own processor dispatch where it has one. */
#ifndef VD_BASE_HASH_H
#define VD_BASE_HASH_H

#include "base/input.h"

typedef struct XXH3_state_s vd_hasher;

/* Returns NULL when out of memory. */
vd_hasher *vd_hasher_new(void);
void vd_hasher_free(vd_hasher *hasher);
void vd_hasher_add(vd_hasher *hasher, const void *bytes, size_t size);
/* The XXH3-128 of what was added so far. */
void vd_hasher_digest(const vd_hasher *hasher, uint8_t hash[VDIFF_HASH_SIZE]);

void vd_hash_bytes(const void *bytes, size_t size, uint8_t hash[VDIFF_HASH_SIZE]);
/* Hashes the first `size` bytes of a random-access input, counting them as progress. */
vdiff_status vd_hash_input(vdiff_input *input, uint64_t size, uint8_t hash[VDIFF_HASH_SIZE]);

/* The low half of a seeded XXH3-64. */
uint32_t vd_checksum(const void *bytes, size_t size, uint32_t seed);

/* Whether a checksum or hash agrees with the stored one. A fuzzer cannot forge them, so in its
 * builds alone they always do, which lets it reach the code behind them. */
static inline bool vd_check_passes(bool agrees)
{
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    agrees = true;
#endif
    return agrees;
}

#endif
