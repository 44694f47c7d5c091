/* Literal pools, as position-independent ARM and Thumb code uses them:
 *
 *   1000  LDR r0, [pc, #n]     loads the word at 1040
 *   1006  ADD r0, pc           pc reads as 100A here, so r0 is now 300A
 *   1040  .word 0x2000
 *
 * The word is the reference, but only the two instructions tell what it counts from. Its value is
 * taken as the way from the word itself to the target, here 300A - 1040. */
#ifndef VD_SHIFT_ARCH_LITERALS_H
#define VD_SHIFT_ARCH_LITERALS_H

#include "shift/arch/scan.h"
#include "shift/predict.h"

/* No load is further from its word than this: pc reads up to 8 ahead, and offsets have 12 bits. */
#define VD_LOAD_REACH 4104
/* The instruction that adds pc starts less than this far after the load. */
#define VD_USE_REACH 256
#define VD_LITERAL_MARGIN (VD_LOAD_REACH + VD_USE_REACH)

_Static_assert(VD_SHIFT_MARGIN + VD_LITERAL_MARGIN <= VD_SHIFT_REACH, "callers rely on this");

/* Nor is a two-byte Thumb load, which only reaches forward, further than this. */
#define VD_SHORT_LOAD_REACH 1024

/* How an instruction set loads literals. */
typedef struct vd_loads {
    unsigned alignment;
    /* Coarse tests: for all loads, for those that can reach far, and for those that reach back. */
    vd_screen_fn screen_all;
    vd_screen_fn screen_long;
    vd_screen_fn screen_backward;
    /* Tells whether `bytes` is a load of an aligned literal, and stores the way from there to it.
     */
    bool (*is_load)(const uint8_t *bytes, uint32_t pc, int32_t *way);
    /* If an instruction that starts less than `limit` bytes after that load adds pc to the literal,
     * how far after the load pc is then; or else 0. */
    int32_t (*find_use)(const uint8_t *load, int32_t limit);
} vd_loads;

#define VD_NOT_LOADED INT32_MAX

/* Stores, for each word of the scan that is loaded and added to pc, that pc less the word's own
 * address. It tries the loads between `first` and `end`, and of several the last counts. */
static VD_ALWAYS_INLINE void vd_trace_loads(vd_scan scan, vd_loads form, vd_screen_fn screen,
                                            int32_t first, int32_t end, int32_t *origins)
{
    const int32_t words_end = (int32_t)scan.count;
    vd_scan loads = scan;
    for (; first < end; first += VD_SCAN_BATCH) {
        loads.bytes = scan.bytes + first;
        loads.address = scan.address + (uint32_t)first;
        loads.count = vd_min32((uint32_t)(end - first), VD_SCAN_BATCH);
        uint64_t places[VD_SCAN_BATCH / 64];
        vd_screen_places(&loads, form.alignment, screen, places);
        for (size_t block = 0; block < loads.count; block += 64) {
            for (uint64_t left = places[block / 64]; left != 0; left &= left - 1) {
                const size_t at = block + (size_t)__builtin_ctzll(left);
                int32_t way;
                if (!form.is_load(loads.bytes + at, vd_scan_pc(&loads, at), &way))
                    continue;
                const int32_t word = first + (int32_t)at + way;
                if (word < 0 || word >= words_end)
                    continue;
                /* Code does not run on into its pool. */
                const int32_t pc = form.find_use(
                    loads.bytes + at, way > 0 && way < VD_USE_REACH ? way : VD_USE_REACH);
                if (pc != 0)
                    origins[word / 4] = pc - way;
            }
        }
    }
}

/* A class's find(). */
static VD_ALWAYS_INLINE size_t vd_find_literals(vd_scan scan, vd_loads form,
                                                vd_reference *restrict found)
{
    int32_t origins[VD_SCAN_BATCH / 4];
    for (size_t i = 0; i < (scan.count + 3) / 4; i++)
        origins[i] = VD_NOT_LOADED;
    const int32_t end = (int32_t)scan.count;
    vd_trace_loads(scan, form, form.screen_long, -VD_LOAD_REACH, -VD_SHORT_LOAD_REACH, origins);
    vd_trace_loads(scan, form, form.screen_all, -VD_SHORT_LOAD_REACH, end, origins);
    vd_trace_loads(scan, form, form.screen_backward, end, end + VD_LOAD_REACH, origins);
    size_t count = 0;
    for (size_t at = (0 - vd_scan_pc(&scan, 0)) % 4; at < scan.count; at += 4) {
        if (origins[at / 4] == VD_NOT_LOADED)
            continue;
        const uint32_t value = vd_load32(scan.bytes + at) + (uint32_t)origins[at / 4];
        found[count] = (vd_reference){.value = value, .at = (uint16_t)at};
        count += vd_rule_lists(scan.rule, 0, value);
    }
    return count;
}

/* The word changes by as much as the value. */
static inline vd_encoding vd_encode_literal(const vd_moved *moved, uint32_t value)
{
    return (vd_encoding){vd_load32(moved->old_bytes) + (value - moved->reference.value), 0};
}

static inline uint32_t vd_decode_literal(const vd_moved *moved, const uint8_t *new_bytes)
{
    return moved->reference.value + (vd_load32(new_bytes) - vd_load32(moved->old_bytes));
}

/* All of such a class but its number and its find(). */
#define VD_LITERAL_CLASS                                                                           \
    .direction = VD_FORWARD, .alignment = 4, .extra_margin = VD_LITERAL_MARGIN,                    \
    .encode = vd_encode_literal, .decode = vd_decode_literal

#endif
