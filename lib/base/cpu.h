/* Comparing bytes with the widest instructions that the processor has. Every path gives the same
 * results. */
#ifndef VD_BASE_CPU_H
#define VD_BASE_CPU_H

#include "base/bytes.h"

typedef enum vd_cpu_kind {
    VD_CPU_PORTABLE,
    VD_CPU_BASELINE, /* SSE2 or NEON */
    VD_CPU_AVX2
} vd_cpu_kind;

typedef struct vd_cpu {
    vd_cpu_kind kind;
    /* How many leading bytes of `a` and `b` agree, up to `limit`. */
    size_t (*common_prefix)(const uint8_t *a, const uint8_t *b, size_t limit);
    /* Bit i is set where a[i] != b[i], for 64 bytes. */
    uint64_t (*mismatches)(const uint8_t *a, const uint8_t *b);
    /* Bit i is set where b[i] - a[i] is not what it was `period` bytes before, for 64 bytes. */
    uint64_t (*uneven)(const uint8_t *a, const uint8_t *b, size_t period);
} vd_cpu;

/* The best path that is no better than `ceiling`. */
const vd_cpu *vd_cpu_at_most(vd_cpu_kind ceiling);
/* The best path, unless $VDIFF_CPU is "portable" or "baseline". */
const vd_cpu *vd_cpu_detect(void);

/* Most matches are short, so the first words are compared in line. */
static inline size_t vd_common_prefix(const vd_cpu *cpu, const uint8_t *a, const uint8_t *b,
                                      size_t limit)
{
    size_t length = 0;
    for (; length < 32 && length + 8 <= limit; length += 8) {
        const uint64_t difference = vd_load64(a + length) ^ vd_load64(b + length);
        if (difference != 0)
            return length + (size_t)__builtin_ctzll(difference) / 8;
    }
    return length + cpu->common_prefix(a + length, b + length, limit - length);
}

/* How many bytes just before `a` and `b` agree, up to `limit`. */
static inline size_t vd_common_suffix(const uint8_t *a, const uint8_t *b, size_t limit)
{
    size_t length = 0;
    for (; length + 8 <= limit; length += 8) {
        const uint64_t difference = vd_load64(a - length - 8) ^ vd_load64(b - length - 8);
        if (difference != 0)
            return length + (size_t)__builtin_clzll(difference) / 8;
    }
    while (length < limit && *(a - length - 1) == *(b - length - 1))
        length++;
    return length;
}

#endif
