/* A bit for each block, the first in the lowest bit of the first byte. */
#ifndef VD_UPDATE_IN_PLACE_BITMAP_H
#define VD_UPDATE_IN_PLACE_BITMAP_H

#include "base/bytes.h"

#include <stdlib.h>

/* In whole words of 64 bits. */
static inline size_t vd_bitmap_size(uint32_t count)
{
    return ((size_t)count / 64 + 1) * 8;
}

/* All clear; NULL when out of memory. */
static inline uint8_t *vd_bitmap_new(uint32_t count)
{
    return calloc(vd_bitmap_size(count), 1);
}

static inline bool vd_bitmap_has(const uint8_t *bitmap, uint32_t index)
{
    return (bitmap[index / 8] >> index % 8 & 1) != 0;
}

static inline void vd_bitmap_set(uint8_t *bitmap, uint32_t index)
{
    bitmap[index / 8] |= (uint8_t)(1U << index % 8);
}

static inline void vd_bitmap_clear(uint8_t *bitmap, uint32_t index)
{
    bitmap[index / 8] &= (uint8_t) ~(1U << index % 8);
}

#endif
