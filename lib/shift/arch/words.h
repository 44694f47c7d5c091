/* What the instruction sets share with plain data: references that are a bare 32-bit number. */
#ifndef VD_SHIFT_ARCH_WORDS_H
#define VD_SHIFT_ARCH_WORDS_H

#include "shift/arch/scan.h"

extern const vd_arch vd_arch_words;

static inline uint32_t vd_load_big32(const uint8_t *bytes)
{
    return __builtin_bswap32(vd_load32(bytes));
}

vd_encoding vd_encode_word(const vd_moved *moved, uint32_t value);
uint32_t vd_decode_word(const vd_moved *moved, const uint8_t *new_bytes);

/* Passes the words whose upper half, less that of the rule's `low`, is small enough. `top` and
 * `second` are the two upper bytes of the first. */
static VD_ALWAYS_INLINE void vd_screen_by_value(const vd_shift_rule *rule, const uint8_t *top,
                                                const uint8_t *second, vd_lanes *passed)
{
    const vd_lanes borrow = (vd_lanes)(VD_LANES_AT(second) < (uint8_t)(rule->low >> 16));
    const uint64_t most = ((uint64_t)rule->width + (rule->low & 0xFFFF)) >> 24;
    *passed = (vd_lanes)(VD_LANES_AT(top) - (uint8_t)(rule->low >> 24) + borrow <=
                         (uint8_t)vd_min64(most, 255));
}

static inline void vd_screen_word(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    vd_screen_by_value(scan->rule, scan->bytes + at + 3, scan->bytes + at + 2, passed);
}

#endif
