/* Hash chains whose newest entries lie side by side in a row, so that a shallow search waits for
 * one cache line, and not for a link at each step. An entry is a position, with more bits of its
 * key's hash above it as a tag; an empty one is 0. */
#ifndef VD_MATCH_ROWS_H
#define VD_MATCH_ROWS_H

#include "match/probe.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define VD_ROW_KEY_SIZE 4
#define VD_ROW_WIDTH 8

typedef struct vd_row {
    uint32_t entries[VD_ROW_WIDTH]; /* newest first */
} vd_row;

typedef struct vd_rows {
    vd_row *rows;
    uint32_t *links; /* by position, the entry before it; null if no search goes past a row */
    uint32_t shift;
    uint32_t split; /* 1 where the window binds: even rows are the source's, odd the target's */
    uint32_t tag_bits;
} vd_rows;

typedef struct vd_row_key {
    vd_row *row;
    uint32_t tag;
} vd_row_key;

uint64_t vd_rows_memory(uint32_t text_size);
void vd_rows_start(vd_rows *rows, void *memory, const vd_finder_state *common);

static inline uint64_t vd_rows_hash(const uint8_t *bytes)
{
    return vd_load32(bytes) * VD_HASH_MULTIPLIER;
}

static inline void vd_rows_prefetch(const vd_rows *rows, const uint8_t *bytes)
{
    __builtin_prefetch(&rows->rows[vd_rows_hash(bytes) >> rows->shift]);
}

static inline vd_row_key vd_rows_key(const vd_rows *rows, const uint8_t *bytes, bool in_target)
{
    const uint64_t hash = vd_rows_hash(bytes) >> (rows->shift - 32);
    const size_t row = (size_t)(hash >> 32);
    return (vd_row_key){&rows->rows[in_target ? row | rows->split : row & ~(size_t)rows->split],
                        ((uint32_t)hash & rows->tag_bits) | UINT32_C(0x80000000)};
}

static inline void vd_rows_push(const vd_rows *rows, vd_row_key key, uint32_t position)
{
    const vd_row before = *key.row;
    if (rows->links != NULL)
        rows->links[position] = before.entries[0];
    memcpy(key.row->entries + 1, before.entries, sizeof before - sizeof(uint32_t));
    key.row->entries[0] = key.tag | position;
}

/* Bit i is set where entry i of the key's row has its tag. */
static inline unsigned vd_rows_hits(const vd_rows *rows, vd_row_key key)
{
    unsigned hits = 0;
#ifdef __SSE2__
    for (unsigned i = 0; i < VD_ROW_WIDTH; i += 4) {
        const __m128i tags = _mm_and_si128(_mm_load_si128((const void *)(key.row->entries + i)),
                                           _mm_set1_epi32((int)rows->tag_bits));
        const __m128i same = _mm_cmpeq_epi32(tags, _mm_set1_epi32((int)key.tag));
        hits |= (unsigned)_mm_movemask_ps(_mm_castsi128_ps(same)) << i;
    }
#else
    for (unsigned i = 0; i < VD_ROW_WIDTH; i++)
        hits |= (unsigned)((key.row->entries[i] & rows->tag_bits) == key.tag) << i;
#endif
    return hits;
}

#endif
