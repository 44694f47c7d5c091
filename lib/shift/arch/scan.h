/* The loop that every class scans with. It has two steps: a coarse test of every byte, in vectors,
 * and the exact test of the few places that pass it. The portable path tests every place exactly,
 * so a coarse test may pass too much, but never too little. */
#ifndef VD_SHIFT_ARCH_SCAN_H
#define VD_SHIFT_ARCH_SCAN_H

#include "shift/arch/arch.h"

#define VD_LANES 16

typedef uint8_t vd_lanes __attribute__((vector_size(VD_LANES), aligned(1), may_alias));

/* A macro, since 32-bit x86 has no settled way to return a vector. */
#define VD_LANES_AT(bytes) (*(const vd_lanes *)(bytes))

/* Sets a nonzero lane for each of the 16 places from `at` on that may be a reference. */
typedef void (*vd_screen_fn)(const vd_scan *scan, size_t at, vd_lanes *passed);
/* Tells whether there is a reference at `at`, and if so fills in all of it but its place. */
typedef bool (*vd_read_fn)(const vd_scan *scan, size_t at, vd_reference *reference);

/* The address of a place less the rule's old_phase, so that words and pages start at 0. */
static inline uint32_t vd_scan_pc(const vd_scan *scan, size_t at)
{
    return scan->address + (uint32_t)at - scan->rule->old_phase;
}

/* The lowest `bits` of `field`, as a signed number. */
static inline uint32_t vd_sign_extend(uint32_t field, unsigned bits)
{
    const uint32_t sign = UINT32_C(1) << (bits - 1);
    return ((field & (2 * sign - 1)) ^ sign) - sign;
}

/* Sets a bit for each aligned place of the scan that may be a reference. */
static VD_ALWAYS_INLINE void vd_screen_places(const vd_scan *scan, unsigned alignment,
                                              vd_screen_fn screen,
                                              uint64_t places[VD_SCAN_BATCH / 64])
{
    static const uint8_t zeros[64];
    uint8_t flags[VD_SCAN_BATCH + 64];
    const bool coarse = scan->cpu->kind != VD_CPU_PORTABLE;
    if (coarse) {
        size_t at = 0;
        for (; at < scan->count; at += VD_LANES)
            screen(scan, at, (vd_lanes *)(flags + at));
        memset(flags + at, 0, 64 - VD_LANES);
    }
    const uint64_t every_aligned = UINT64_MAX / ((1U << alignment) - 1);
    const uint64_t aligned = every_aligned << (0 - vd_scan_pc(scan, 0)) % alignment;
    for (size_t block = 0; block < scan->count; block += 64)
        places[block / 64] =
            coarse ? aligned & scan->cpu->mismatches(flags + block, zeros) : aligned;
    if (scan->count % 64 != 0)
        places[scan->count / 64] &= (UINT64_C(1) << scan->count % 64) - 1;
}

/* A class's find(). It is compiled once for each, with the two tests in line. */
static VD_ALWAYS_INLINE size_t vd_find_references(vd_scan scan, unsigned alignment,
                                                  vd_screen_fn screen, vd_read_fn read,
                                                  vd_reference *restrict found)
{
    uint64_t places[VD_SCAN_BATCH / 64];
    vd_screen_places(&scan, alignment, screen, places);
    size_t count = 0;
    for (size_t block = 0; block < scan.count; block += 64) {
        for (uint64_t left = places[block / 64]; left != 0; left &= left - 1) {
            const size_t at = block + (size_t)__builtin_ctzll(left);
            vd_reference reference = {.at = (uint16_t)at};
            const unsigned is_one = read(&scan, at, &reference);
            found[count] = reference;
            count += is_one & vd_rule_lists(scan.rule, reference.context, reference.value);
        }
    }
    return count;
}

#endif
