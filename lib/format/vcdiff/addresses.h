/* The address caches, which start zeroed in every window. A copy's mode says how its address is
 * written: in full, back from the copy's own place, on from one of the last four addresses, or as
 * one byte that picks an address used before. */
#ifndef VD_FORMAT_VCDIFF_ADDRESSES_H
#define VD_FORMAT_VCDIFF_ADDRESSES_H

#include "format/vcdiff/syntax.h"

#define VCD_NEAR_SLOTS 4
#define VCD_SAME_SLOTS (3 * 256)

enum {
    VCD_MODE_SELF,
    VCD_MODE_HERE,
    VCD_MODE_NEAR,
    VCD_MODE_SAME = VCD_MODE_NEAR + VCD_NEAR_SLOTS,
    VCD_MODES = VCD_MODE_SAME + VCD_SAME_SLOTS / 256
};

typedef struct vcd_addresses {
    uint64_t near[VCD_NEAR_SLOTS];
    uint64_t same[VCD_SAME_SLOTS];
    unsigned next_near;
} vcd_addresses;

static inline void vcd_addresses_note(vcd_addresses *cache, uint64_t address)
{
    cache->near[cache->next_near] = address;
    cache->next_near = (cache->next_near + 1) % VCD_NEAR_SLOTS;
    cache->same[address % VCD_SAME_SLOTS] = address;
}

/* A sound address is below `here`. Integers are below 2^63, so nothing wraps around into one. */
static inline uint64_t vcd_read_address(const vcd_addresses *cache, unsigned mode, uint64_t here,
                                        vd_cursor *section)
{
    if (mode >= VCD_MODE_SAME)
        return cache->same[(mode - VCD_MODE_SAME) * 256 + vd_cursor_byte(section)];
    const uint64_t value = vcd_read_integer(section);
    if (mode >= VCD_MODE_NEAR)
        return cache->near[mode - VCD_MODE_NEAR] + value;
    return mode == VCD_MODE_HERE ? here - value : value;
}

/* An address as it is written. */
typedef struct vcd_spelling {
    uint64_t value;
    unsigned mode;
    unsigned size;
} vcd_spelling;

static inline vcd_spelling vcd_spell(unsigned mode, uint64_t value)
{
    return (vcd_spelling){value, mode, mode >= VCD_MODE_SAME ? 1 : vcd_integer_size(value)};
}

/* The shortest. The last modes pair with fewer sizes, so they have to be shorter to win. */
static inline vcd_spelling vcd_spell_shortest(const uint64_t near[VCD_NEAR_SLOTS], bool in_same,
                                              uint64_t address, uint64_t here)
{
    uint64_t value = here - address;
    unsigned mode = VCD_MODE_HERE;
    if (address < value) {
        value = address;
        mode = VCD_MODE_SELF;
    }
    for (unsigned i = 0; i < VCD_NEAR_SLOTS; i++) {
        if (address - near[i] < value) {
            value = address - near[i];
            mode = VCD_MODE_NEAR + i;
        }
    }
    if (in_same && value >= 0x80)
        return vcd_spell(VCD_MODE_SAME + (unsigned)(address % VCD_SAME_SLOTS / 256), address % 256);
    return vcd_spell(mode, value);
}

static inline bool vcd_in_same(const vcd_addresses *cache, uint64_t address)
{
    return cache->same[address % VCD_SAME_SLOTS] == address;
}

#endif
