/* How well a diagonal matches one step of NEW. A diagonal is an offset: address minus position,
 * modulo 2^64. */
#ifndef VD_ALIGN_STEP_H
#define VD_ALIGN_STEP_H

#include "base/cache.h"
#include "shift/shift.h"

#define VD_STEP 64
/* Tables with entries of 4, 8, 12 or 24 bytes all repeat at this distance. */
#define VD_TABLE_PERIOD 24
/* How much of NEW around a stretch can be read. */
#define VD_STRETCH_MARGIN 256

/* A stretch of NEW to be aligned. */
typedef struct vd_stretch {
    const vd_cpu *cpu;
    vd_cache *old_version;
    const vd_shift_map *map; /* if not NULL, OLD is seen as it predicts */
    const uint8_t *bytes;
    uint64_t position;
    uint32_t size;
} vd_stretch;

/* A bit for each byte of a step. */
typedef struct vd_mismatches {
    uint64_t wrong;
    /* Wrong, and not periodic: a table whose entries all moved alike is cheap to correct, and only
     * its true diagonal shows that. */
    uint64_t novel;
} vd_mismatches;

static inline uint64_t vd_count_bits_by_byte(uint64_t mask)
{
    mask -= (mask >> 1) & UINT64_C(0x5555555555555555);
    mask = (mask & UINT64_C(0x3333333333333333)) + ((mask >> 2) & UINT64_C(0x3333333333333333));
    return (mask + (mask >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F);
}

static inline unsigned vd_count_bits(uint64_t mask)
{
    return (unsigned)((vd_count_bits_by_byte(mask) * UINT64_C(0x0101010101010101)) >> 56);
}

/* Whether a mismatch is periodic: off by the same amount as the one a table period before it. */
static inline bool vd_is_periodic(const uint8_t *old_byte, const uint8_t *new_byte)
{
    return (uint8_t)(*new_byte - *old_byte) ==
           (uint8_t)(new_byte[-VD_TABLE_PERIOD] - old_byte[-VD_TABLE_PERIOD]);
}

/* Compares a step of both; VD_TABLE_PERIOD bytes before each can be read. */
static inline vd_mismatches vd_compare_step(const vd_cpu *cpu, const uint8_t *old_bytes,
                                            const uint8_t *new_bytes)
{
    const uint64_t wrong = cpu->mismatches(old_bytes, new_bytes);
    if (wrong == 0)
        return (vd_mismatches){0, 0};
    return (vd_mismatches){wrong, wrong & cpu->uneven(old_bytes, new_bytes, VD_TABLE_PERIOD)};
}

/* What a diagonal has for `size` bytes from `at`: in `space` if predicted, or else in the cache. */
const uint8_t *vd_old_along(const vd_stretch *stretch, uint64_t offset, int64_t at, size_t size,
                            uint8_t *space);
/* The step at `at` in the stretch. Bytes outside OLD are wrong. */
vd_mismatches vd_step_mismatches(const vd_stretch *stretch, uint64_t offset, uint32_t at);

#endif
