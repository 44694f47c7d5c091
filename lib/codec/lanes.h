/* Eight 16-bit numbers side by side, for the models. The compiler turns the operators into vector
 * instructions; these are the few operations that it has no operator for. */
#ifndef VD_CODEC_LANES_H
#define VD_CODEC_LANES_H

#include "base/bytes.h"

#ifdef __SSE2__
#include <emmintrin.h>
#elif defined(__i386__)
/* These vectors pass only between inlined functions, so how calls would pass them is moot. */
#pragma GCC diagnostic ignored "-Wpsabi"
#endif

#define VD_LANES 8

/* Needs no more alignment than malloc gives on any system. */
typedef int16_t vd_lanes __attribute__((vector_size(16), aligned(8)));
typedef uint16_t vd_unsigned_lanes __attribute__((vector_size(16), aligned(8)));
typedef uint32_t vd_word_lanes __attribute__((vector_size(16)));
typedef int32_t vd_lane_pairs __attribute__((vector_size(16)));

/* a * b / 65536, rounded down. */
static VD_ALWAYS_INLINE vd_lanes vd_lanes_scale(vd_lanes a, vd_lanes b)
{
#ifdef __SSE2__
    return (vd_lanes)_mm_mulhi_epi16((__m128i)a, (__m128i)b);
#else
    /* Not a loop: with no vector unit, gcc 12 makes one wrong multiplication of it. */
    typedef int32_t wide __attribute__((vector_size(32)));
    const wide products = __builtin_convertvector(a, wide) * __builtin_convertvector(b, wide);
    return __builtin_convertvector(products >> 16, vd_lanes);
#endif
}

/* The same for unsigned numbers. */
static VD_ALWAYS_INLINE vd_unsigned_lanes vd_lanes_share(vd_unsigned_lanes a, vd_unsigned_lanes b)
{
#ifdef __SSE2__
    return (vd_unsigned_lanes)_mm_mulhi_epu16((__m128i)a, (__m128i)b);
#else
    typedef uint32_t wide __attribute__((vector_size(32)));
    const wide products = __builtin_convertvector(a, wide) * __builtin_convertvector(b, wide);
    return __builtin_convertvector(products >> 16, vd_unsigned_lanes);
#endif
}

/* How many of 16 rising numbers are at most `limit`. */
static VD_ALWAYS_INLINE unsigned vd_lanes_count_up_to(const vd_unsigned_lanes rising[2],
                                                      uint16_t limit)
{
    const vd_lanes low = (vd_lanes)(rising[0] <= limit);
    const vd_lanes high = (vd_lanes)(rising[1] <= limit);
#ifdef __SSE2__
    return (unsigned)__builtin_ctz(
        ~(unsigned)_mm_movemask_epi8(_mm_packs_epi16((__m128i)low, (__m128i)high)));
#else
    int count = 0;
    for (int i = 0; i < VD_LANES; i++)
        count -= low[i] + high[i];
    return (unsigned)count;
#endif
}

/* a * b, with neighbours summed. */
static VD_ALWAYS_INLINE vd_lane_pairs vd_lanes_products(vd_lanes a, vd_lanes b)
{
#ifdef __SSE2__
    return (vd_lane_pairs)_mm_madd_epi16((__m128i)a, (__m128i)b);
#else
    vd_lane_pairs sums = {0};
    for (int i = 0; i < VD_LANES; i++)
        sums[i / 2] += a[i] * b[i];
    return sums;
#endif
}

static VD_ALWAYS_INLINE int32_t vd_lanes_total(vd_lane_pairs sums)
{
    sums += (vd_lane_pairs){sums[2], sums[3], sums[0], sums[1]};
    return sums[0] + sums[1];
}

/* a + b, kept within 16 bits. */
static VD_ALWAYS_INLINE vd_lanes vd_lanes_add_clamped(vd_lanes a, vd_lanes b)
{
#ifdef __SSE2__
    return (vd_lanes)_mm_adds_epi16((__m128i)a, (__m128i)b);
#else
    for (int i = 0; i < VD_LANES; i++) {
        const int sum = a[i] + b[i];
        a[i] = (int16_t)(sum > INT16_MAX ? INT16_MAX : sum < INT16_MIN ? INT16_MIN : sum);
    }
    return a;
#endif
}

static VD_ALWAYS_INLINE vd_lanes vd_lanes_min(vd_lanes a, vd_lanes b)
{
#ifdef __SSE2__
    return (vd_lanes)_mm_min_epi16((__m128i)a, (__m128i)b);
#else
    return a ^ ((a ^ b) & (a > b));
#endif
}

static VD_ALWAYS_INLINE vd_lanes vd_lanes_max(vd_lanes a, vd_lanes b)
{
#ifdef __SSE2__
    return (vd_lanes)_mm_max_epi16((__m128i)a, (__m128i)b);
#else
    return a ^ ((a ^ b) & (a < b));
#endif
}

#endif
