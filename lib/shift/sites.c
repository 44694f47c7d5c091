/* A scan has two steps: a coarse test of every byte, in vectors, and the exact test of the few
 * places that pass it. The portable path tests every place exactly. */
#include "shift/sites.h"

#define LANES 16
/* A neighbour is near a word if it is within this part of it. */
#define NEAR_PART 32
#define EVERY_FOURTH UINT64_C(0x1111111111111111)

typedef uint8_t lanes __attribute__((vector_size(LANES)));

static VD_ALWAYS_INLINE bool is_aligned(vd_site_class class)
{
    return class != VD_X86_RELATIVE && class != VD_X86_ABSOLUTE;
}

/* Nonzero for each of the 16 places from `bytes` on that may be a site. */
static VD_ALWAYS_INLINE void test_coarsely(vd_site_class class, const vd_shift_rule *rule,
                                           const uint8_t *bytes, uint8_t *flags)
{
    lanes top;
    lanes passed;
    memcpy(&top, bytes + 3, LANES);
    if (class == VD_X86_RELATIVE) {
        lanes lead;
        lanes escape;
        memcpy(&lead, bytes - 1, LANES);
        memcpy(&escape, bytes - 2, LANES);
        passed = (lanes)((((lead & 0xFE) == 0xE8) | ((lead & 0xC7) == 0x05) |
                          (((lead & 0xF0) == 0x80) & (escape == 0x0F))) &
                         (((top + 0x10) & 0xE0) == 0));
    } else if (class == VD_ARM_BRANCH) {
        passed = (lanes)((top & 0x7C) == 0x14);
    } else if (class == VD_ARM_PAGE) {
        passed = (lanes)((top & 0x9F) == 0x90);
    } else {
        /* The value's upper half, less that of `low`, must be small. */
        lanes second;
        memcpy(&second, bytes + 2, LANES);
        const lanes borrow = (lanes)(second < (uint8_t)(rule->low >> 16));
        const uint64_t most = ((uint64_t)rule->width + (rule->low & 0xFFFF)) >> 24;
        passed = (lanes)(top - (uint8_t)(rule->low >> 24) + borrow <= (uint8_t)vd_min64(most, 255));
    }
    memcpy(flags, &passed, LANES);
}

/* Small, positive, none of these, or negative. */
static VD_ALWAYS_INLINE unsigned word_shape(uint32_t word)
{
    return (unsigned)((word >= 0x400) + (word >= 0x10000000) + (word >= 0xF0000000));
}

/* The same, but telling apart zero, -1, and the positive words below, near and above `word`. */
static VD_ALWAYS_INLINE unsigned neighbour_shape(uint32_t neighbour, uint32_t word)
{
    const uint32_t slack = word / NEAR_PART;
    const unsigned positive = neighbour >= 0x400;
    const unsigned large = neighbour >= 0x10000000;
    return (neighbour > 0) + positive + (large | (positive & (neighbour >= word - slack))) +
           (large | (positive & (neighbour > word + slack))) + large + (neighbour >= 0xF0000000) +
           (neighbour == UINT32_MAX);
}

static uint32_t branch_value(uint32_t word)
{
    return (((word & 0x03FFFFFF) ^ 0x02000000) - 0x02000000) << 2;
}

/* The first ADD, load or store that takes an offset from the ADRP's register. */
static uint8_t find_partner(const uint8_t *bytes)
{
    const uint32_t page_register = bytes[0] & 31U;
    for (uint8_t after = 4; after <= VD_PAGE_REACH; after += 4) {
        const uint32_t word = vd_load32(bytes + after);
        if ((word >> 5 & 31) == page_register &&
            (vd_is_add(word) || (word & 0x3B000000) == 0x39000000))
            return after;
        if (vd_is_adrp(word) && (word & 31) == page_register)
            break;
    }
    return 0;
}

static uint32_t page_value(const uint8_t *bytes, unsigned partner, uint32_t page_offset)
{
    const uint32_t word = vd_load32(bytes);
    const uint32_t pages = (word >> 5 & 0x7FFFF) << 2 | (word >> 29 & 3);
    const uint32_t user = vd_load32(bytes + partner);
    const uint32_t offset =
        partner != 0 ? (user >> 10 & 0xFFF) << vd_offset_scale(user) : VD_PAGE / 2;
    return pages * VD_PAGE + offset - page_offset;
}

/* Fills in the site at `bytes`, and tells whether it is one of its class. */
static VD_ALWAYS_INLINE bool read_site(vd_site_class class, const vd_shift_rule *rule,
                                       const uint8_t *bytes, uint32_t address, vd_site *site)
{
    const uint32_t word = vd_load32(bytes);
    site->value = word;
    site->partner = 0;
    switch (class) {
    case VD_X86_RELATIVE: {
        const unsigned call = (bytes[-1] & 0xFE) == 0xE8;
        const unsigned operand = (bytes[-1] & 0xC7) == 0x05;
        const unsigned jump = (unsigned)((bytes[-1] & 0xF0) == 0x80) & (bytes[-2] == 0x0F);
        site->context = (bytes - 2)[call];
        return (call | operand | jump) & (word + 0x10000000 < 0x20000000);
    }
    case VD_X86_ABSOLUTE:
        site->context = bytes[-1];
        return true;
    case VD_ARM_BRANCH:
        site->value = branch_value(word);
        site->context = (uint8_t)(word >> 31);
        return (word & 0x7C000000) == 0x14000000;
    case VD_ARM_PAGE:
        site->context = VD_PAGE_ALONE;
        if (!vd_is_adrp(word))
            return false;
        site->partner = find_partner(bytes);
        site->value = page_value(bytes, site->partner, vd_page_offset(address, rule->old_phase));
        site->context = site->partner != 0 ? VD_PAGE_PAIRED : VD_PAGE_ALONE;
        return true;
    default:
        site->context =
            (uint8_t)(64 * word_shape(word) + 8 * neighbour_shape(vd_load32(bytes - 4), word) +
                      neighbour_shape(vd_load32(bytes + 4), word));
        return true;
    }
}

static VD_ALWAYS_INLINE size_t find_sites(vd_site_class class, const vd_shift_rule *rule,
                                          const vd_cpu *cpu, const uint8_t *bytes, uint32_t address,
                                          size_t count, vd_site *sites)
{
    static const uint8_t zeros[64];
    uint8_t flags[VD_SCAN_BATCH + 64];
    const bool coarse = cpu->kind != VD_CPU_PORTABLE;
    if (coarse) {
        size_t at = 0;
        for (; at < count; at += LANES)
            test_coarsely(class, rule, bytes + at, flags + at);
        memset(flags + at, 0, 64 - LANES);
    }
    const uint64_t places =
        is_aligned(class) ? EVERY_FOURTH << (rule->old_phase - address) % 4 : UINT64_MAX;
    const uint32_t low = rule->low;
    const uint32_t width = rule->width;
    size_t found = 0;
    for (size_t block = 0; block < count; block += 64) {
        uint64_t left = coarse ? places & cpu->mismatches(flags + block, zeros) : places;
        if (count - block < 64)
            left &= (UINT64_C(1) << (count - block)) - 1;
        for (; left != 0; left &= left - 1) {
            const uint32_t at = (uint32_t)block + (uint32_t)__builtin_ctzll(left);
            vd_site site = {.at = (uint16_t)at};
            const unsigned is_site = read_site(class, rule, bytes + at, address + at, &site);
            sites[found] = site;
            found += is_site & rule->contexts[site.context] & (site.value - low <= width);
        }
    }
    return found;
}

size_t vd_find_sites(const vd_shift_rule *rule, const vd_cpu *cpu, const uint8_t *bytes,
                     uint32_t address, size_t count, vd_site sites[VD_SCAN_BATCH])
{
    switch (rule->class) {
    case VD_X86_RELATIVE:
        return find_sites(VD_X86_RELATIVE, rule, cpu, bytes, address, count, sites);
    case VD_X86_ABSOLUTE:
        return find_sites(VD_X86_ABSOLUTE, rule, cpu, bytes, address, count, sites);
    case VD_ARM_BRANCH:
        return find_sites(VD_ARM_BRANCH, rule, cpu, bytes, address, count, sites);
    case VD_ARM_PAGE:
        return find_sites(VD_ARM_PAGE, rule, cpu, bytes, address, count, sites);
    default:
        return find_sites(VD_WORD_ABSOLUTE, rule, cpu, bytes, address, count, sites);
    }
}

uint32_t vd_site_new_value(const vd_shift_rule *rule, const vd_site *site, const uint8_t *bytes,
                           uint32_t position)
{
    if (rule->class == VD_ARM_PAGE)
        return page_value(bytes, site->partner, vd_page_offset(position, rule->new_phase));
    return rule->class == VD_ARM_BRANCH ? branch_value(vd_load32(bytes)) : vd_load32(bytes);
}
