/* Unaligned little-endian loads and stores, and small integer helpers. */
#ifndef VD_BASE_BYTES_H
#define VD_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define VD_KIB ((size_t)1 << 10)
#define VD_MIB ((size_t)1 << 20)
#define VD_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define VD_ALWAYS_INLINE inline __attribute__((always_inline))

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define VD_LITTLE32(value) __builtin_bswap32(value)
#define VD_LITTLE64(value) __builtin_bswap64(value)
#else
#define VD_LITTLE32(value) (value)
#define VD_LITTLE64(value) (value)
#endif

static inline uint32_t vd_load32(const uint8_t *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return VD_LITTLE32(value);
}

static inline uint64_t vd_load64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return VD_LITTLE64(value);
}

static inline void vd_store32(uint8_t *bytes, uint32_t value)
{
    value = VD_LITTLE32(value);
    memcpy(bytes, &value, sizeof value);
}

static inline void vd_store64(uint8_t *bytes, uint64_t value)
{
    value = VD_LITTLE64(value);
    memcpy(bytes, &value, sizeof value);
}

static inline bool vd_all_zero(const uint8_t *bytes, size_t size)
{
    return size == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static inline uint64_t vd_min64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t vd_max64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint32_t vd_min32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t vd_max32(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* As much of `wanted` as fits in `room`. */
static inline size_t vd_min_size(uint64_t wanted, size_t room)
{
    return wanted < room ? (size_t)wanted : room;
}

/* a - b, or 0 where that would be negative. */
static inline uint64_t vd_saturating_sub(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

/* The number of significant bits: 0 for 0, 1 for 1, 2 for 2 and 3. */
static inline unsigned vd_bit_width(uint64_t value)
{
    return value == 0 ? 0 : 64 - (unsigned)__builtin_clzll(value);
}

/* Folds a two's complement difference so that small ones of either sign are small numbers. */
static inline uint64_t vd_zigzag(uint64_t difference)
{
    return (difference << 1) ^ (0 - (difference >> 63));
}

static inline uint64_t vd_unzigzag(uint64_t folded)
{
    return (folded >> 1) ^ (0 - (folded & 1));
}

#endif
