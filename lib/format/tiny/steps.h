/* Turns instructions into the steps of a tiny patch, as they are before LZFu. */
#ifndef VD_FORMAT_TINY_STEPS_H
#define VD_FORMAT_TINY_STEPS_H

#include "base/cache.h"
#include "delta/instruction.h"
#include "tiny/vtiny.h"

/* Starts zeroed but for `old_version` and `thumb`. The rest mirrors the patcher, so addresses and
 * amounts are modulo 2^32. */
typedef struct vd_tiny_steps {
    vd_cache old_version;
    bool thumb;
    vd_buffer bytes; /* for the caller to drain */
    uint32_t position;
    uint32_t stepped_to; /* the bytes from here on are the copy of the next step */
    uint32_t jumped_at;
    uint32_t diagonal;
    uint32_t main_diagonal;
    uint32_t carry;
    bool corrected;
    uint32_t amounts[VTINY_REMEMBERED];
    vtiny_place places[VTINY_REMEMBERED];
} vd_tiny_steps;

/* How many bytes a number takes. */
unsigned vd_tiny_number_size(uint32_t number);

/* The same as vd_zigzag(), in 32 bits. */
static inline uint32_t vd_tiny_fold(uint32_t difference)
{
    return difference << 1 ^ (0 - (difference >> 31));
}

/* The most that one call can follow or insert. */
#define VD_TINY_LONGEST_PIECE (64 * VD_KIB)

/* Produces `target` along the current diagonal, which has `base`. Of both, `known` bytes can be
 * read, which is at least `size`. */
void vd_tiny_follow(vd_tiny_steps *steps, const uint8_t *base, const uint8_t *target, size_t size,
                    size_t known);
/* Inserts bytes, and goes on along `diagonal`. */
void vd_tiny_jump(vd_tiny_steps *steps, const uint8_t *literals, size_t count, uint32_t diagonal);

#endif
