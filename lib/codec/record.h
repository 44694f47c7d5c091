/* The contexts of the fast models. What both sides know before a symbol is laid out as a record of
 * eight bytes, and a context is a choice of those bytes, hashed. */
#ifndef VD_CODEC_RECORD_H
#define VD_CODEC_RECORD_H

#include "base/bytes.h"

#define VD_MOST_CONTEXTS 4

/* Byte 0 is the lowest. */
typedef uint64_t vd_record;

/* A choice is a sum of these. */
#define VD_RECORD_BYTE(index) (UINT64_C(0xFF) << 8 * (index))

/* Each must be under 256. */
static VD_ALWAYS_INLINE vd_record vd_record_of(uint64_t b0, uint64_t b1, uint64_t b2, uint64_t b3,
                                               uint64_t b4, uint64_t b5, uint64_t b6, uint64_t b7)
{
    return b0 | b1 << 8 | b2 << 16 | b3 << 24 | b4 << 32 | b5 << 40 | b6 << 48 | b7 << 56;
}

/* The high bits of the result are the good ones. */
static VD_ALWAYS_INLINE uint64_t vd_scatter(uint64_t value)
{
    return value * UINT64_C(0x9E3779B97F4A7C15);
}

#endif
