/* Sites: the places in OLD that may hold a reference. Each is told from the bytes around it alone,
 * with no disassembly, so a scan can start anywhere. A site is four bytes, and has a value and a
 * context; a rule takes the sites of its class whose value and context it lists. */
#ifndef VD_SHIFT_SITES_H
#define VD_SHIFT_SITES_H

#include "shift/map.h"

/* The most places that one call of vd_find_sites() looks at. */
#define VD_SCAN_BATCH 1024
/* How many bytes after an ADRP the instruction that completes it can start. */
#define VD_PAGE_REACH 56

/* The contexts of VD_ARM_PAGE. */
enum {
    VD_PAGE_PAIRED,
    VD_PAGE_ALONE
};

typedef struct vd_site {
    uint32_t value;
    uint16_t at; /* from the start of the scan */
    uint8_t context;
    uint8_t partner; /* of an ADRP, in bytes after it; or 0 */
} vd_site;

/* Lists the rule's sites that start in the `count` bytes at `bytes`, which is OLD at `address`.
 * Reads from 4 bytes before those to VD_SHIFT_MARGIN - 4 after them. */
size_t vd_find_sites(const vd_shift_rule *rule, const vd_cpu *cpu, const uint8_t *bytes,
                     uint32_t address, size_t count, vd_site sites[VD_SCAN_BATCH]);

/* The value that the site would have if it were `bytes`, at `position` of NEW. */
uint32_t vd_site_new_value(const vd_shift_rule *rule, const vd_site *site, const uint8_t *bytes,
                           uint32_t position);

/* A value is the target's address (0), the way from the site to it (1), or the way back (-1). */
static inline int vd_class_direction(vd_site_class class)
{
    if (class == VD_WORD_ABSOLUTE || class == VD_X86_ABSOLUTE)
        return 0;
    return class == VD_WORD_BACKWARD ? -1 : 1;
}

/* What a value at `address` points at. The displacements of x86 count from their end. */
static inline uint32_t vd_site_target(vd_site_class class, uint32_t address, uint32_t value)
{
    const int direction = vd_class_direction(class);
    if (direction == 0)
        return value;
    return direction < 0 ? address - value : address + value + (class == VD_X86_RELATIVE ? 4 : 0);
}

static inline bool vd_is_adrp(uint32_t word)
{
    return (word & 0x9F000000) == 0x90000000;
}

/* ADD of a 64-bit register and an unshifted immediate. */
static inline bool vd_is_add(uint32_t word)
{
    return (word & 0xFFC00000) == 0x91000000;
}

/* The log2 of the unit of the offset in an ADD, a load or a store. */
static inline unsigned vd_offset_scale(uint32_t word)
{
    if (vd_is_add(word))
        return 0;
    return (word & 0x04800000) == 0x04800000 ? 4 : word >> 30;
}

/* How far `address` is into its page. */
static inline uint32_t vd_page_offset(uint32_t address, uint32_t phase)
{
    return (address - phase) % VD_PAGE;
}

#endif
