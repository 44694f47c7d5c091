#include "base/cpu.h"

#include "os/environment.h"

#if defined(__SSE2__)
#include <immintrin.h>
#define HAS_BASELINE
#elif defined(__aarch64__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#include <arm_neon.h>
#define HAS_BASELINE
#endif

static size_t prefix_portable(const uint8_t *a, const uint8_t *b, size_t limit)
{
    size_t length = 0;
    while (length + 8 <= limit && vd_load64(a + length) == vd_load64(b + length))
        length += 8;
    while (length < limit && a[length] == b[length])
        length++;
    return length;
}

static uint64_t mismatches_portable(const uint8_t *a, const uint8_t *b)
{
    const uint64_t low_bits = UINT64_C(0x7F7F7F7F7F7F7F7F);
    uint64_t mask = 0;
    for (unsigned i = 0; i < 64; i += 8) {
        const uint64_t difference = vd_load64(a + i) ^ vd_load64(b + i);
        const uint64_t top_bits = (((difference & low_bits) + low_bits) | difference) & ~low_bits;
        /* The product gathers the eight top bits in its last byte. */
        mask |= (top_bits * UINT64_C(0x0002040810204081)) >> 56 << i;
    }
    return mask;
}

static VD_ALWAYS_INLINE uint64_t uneven_by_masks(uint64_t (*mismatches)(const uint8_t *,
                                                                        const uint8_t *),
                                                 const uint8_t *a, const uint8_t *b, size_t period)
{
    uint8_t now[64];
    uint8_t before[64];
    /* Compilers turn this loop into a few vector instructions. */
    for (size_t i = 0; i < 64; i++) {
        now[i] = (uint8_t)(b[i] - a[i]);
        before[i] = (uint8_t)((b - period)[i] - (a - period)[i]);
    }
    return mismatches(now, before);
}

static uint64_t uneven_portable(const uint8_t *a, const uint8_t *b, size_t period)
{
    return uneven_by_masks(mismatches_portable, a, b, period);
}

#ifdef HAS_BASELINE

static VD_ALWAYS_INLINE size_t prefix_by_masks(uint64_t (*mismatches)(const uint8_t *,
                                                                      const uint8_t *),
                                               const uint8_t *a, const uint8_t *b, size_t limit)
{
    size_t length = 0;
    for (; length + 64 <= limit; length += 64) {
        const uint64_t mask = mismatches(a + length, b + length);
        if (mask != 0)
            return length + (size_t)__builtin_ctzll(mask);
    }
    return length + prefix_portable(a + length, b + length, limit - length);
}

static inline uint64_t mismatches_baseline(const uint8_t *a, const uint8_t *b)
{
#ifdef __SSE2__
    uint64_t equal = 0;
    for (unsigned i = 0; i < 64; i += 16) {
        const __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)(a + i)),
                                            _mm_loadu_si128((const void *)(b + i)));
        equal |= (uint64_t)(uint32_t)_mm_movemask_epi8(same) << i;
    }
    return ~equal;
#else
    const uint8x16_t weights = vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201)));
    uint8x16_t bits[4];
    for (size_t i = 0; i < 4; i++)
        bits[i] = vbicq_u8(weights, vceqq_u8(vld1q_u8(a + 16 * i), vld1q_u8(b + 16 * i)));
    const uint8x16_t sums = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
#endif
}

static size_t prefix_baseline(const uint8_t *a, const uint8_t *b, size_t limit)
{
    return prefix_by_masks(mismatches_baseline, a, b, limit);
}

static uint64_t uneven_baseline(const uint8_t *a, const uint8_t *b, size_t period)
{
    return uneven_by_masks(mismatches_baseline, a, b, period);
}

#endif

#ifdef __SSE2__

__attribute__((target("avx2"))) static inline uint64_t mismatches_avx2(const uint8_t *a,
                                                                       const uint8_t *b)
{
    uint64_t equal = 0;
    for (unsigned i = 0; i < 64; i += 32) {
        const __m256i same = _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(a + i)),
                                               _mm256_loadu_si256((const void *)(b + i)));
        equal |= (uint64_t)(uint32_t)_mm256_movemask_epi8(same) << i;
    }
    return ~equal;
}

__attribute__((target("avx2"))) static size_t prefix_avx2(const uint8_t *a, const uint8_t *b,
                                                          size_t limit)
{
    return prefix_by_masks(mismatches_avx2, a, b, limit);
}

__attribute__((target("avx2"))) static uint64_t uneven_avx2(const uint8_t *a, const uint8_t *b,
                                                            size_t period)
{
    return uneven_by_masks(mismatches_avx2, a, b, period);
}

#endif

const vd_cpu *vd_cpu_at_most(vd_cpu_kind ceiling)
{
    static const vd_cpu portable = {VD_CPU_PORTABLE, prefix_portable, mismatches_portable,
                                    uneven_portable};
    if (ceiling == VD_CPU_PORTABLE)
        return &portable;
#ifdef __SSE2__
    static const vd_cpu avx2 = {VD_CPU_AVX2, prefix_avx2, mismatches_avx2, uneven_avx2};
    if (ceiling == VD_CPU_AVX2 && __builtin_cpu_supports("avx2"))
        return &avx2;
#endif
#ifdef HAS_BASELINE
    static const vd_cpu baseline = {VD_CPU_BASELINE, prefix_baseline, mismatches_baseline,
                                    uneven_baseline};
    return &baseline;
#else
    return &portable;
#endif
}

const vd_cpu *vd_cpu_detect(void)
{
    if (vd_environment_has("VDIFF_CPU", "portable"))
        return vd_cpu_at_most(VD_CPU_PORTABLE);
    if (vd_environment_has("VDIFF_CPU", "baseline"))
        return vd_cpu_at_most(VD_CPU_BASELINE);
    return vd_cpu_at_most(VD_CPU_AVX2);
}
