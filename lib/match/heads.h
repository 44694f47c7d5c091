/* A hash table from the first bytes at a position to the newest position that has them. */
#ifndef VD_MATCH_HEADS_H
#define VD_MATCH_HEADS_H

#include "match/probe.h"

/* How many positions ahead a slot is fetched, to hide the wait for memory. */
#define VD_LOOKAHEAD 16

typedef struct vd_heads {
    uint32_t *slots;
    uint64_t multiplier; /* shifted so that the bytes after the key drop out of the product */
    uint32_t key_size;
    uint32_t shift;
    uint32_t split; /* 1 where the window binds: even slots are the source's, odd the target's */
} vd_heads;

/* The bytes of a table for about `keys` keys. */
size_t vd_heads_memory(uint32_t keys);
/* Empties a table at `memory` for keys of 2 to 8 bytes, and returns the memory after it. */
void *vd_heads_start(vd_heads *heads, void *memory, uint32_t keys, uint32_t key_size,
                     const vd_text *text);

static inline uint64_t vd_heads_hash(const vd_heads *heads, const uint8_t *key)
{
    return vd_load64(key) * heads->multiplier;
}

static inline uint32_t *vd_heads_slot(const vd_heads *heads, const uint8_t *key, bool in_target)
{
    const size_t slot = (size_t)(vd_heads_hash(heads, key) >> heads->shift);
    return &heads->slots[in_target ? slot | heads->split : slot & ~(size_t)heads->split];
}

/* `key` may be up to VD_LOOKAHEAD bytes past the text. */
static inline void vd_heads_prefetch(const vd_heads *heads, const uint8_t *key)
{
    __builtin_prefetch(&heads->slots[vd_heads_hash(heads, key) >> heads->shift]);
}

/* Makes `position` the newest for its key, and returns the one before it or VD_NOWHERE. */
static inline uint32_t vd_heads_push(const vd_heads *heads, const uint8_t *bytes, uint32_t position,
                                     bool in_target)
{
    uint32_t *const slot = vd_heads_slot(heads, bytes + position, in_target);
    const uint32_t previous = *slot;
    *slot = position;
    return previous;
}

/* The oldest position worth a visit from the target's slot for a search at `position`. */
static inline uint32_t vd_heads_floor(const vd_heads *heads, const vd_text *text, uint32_t position)
{
    return heads->split ? (uint32_t)vd_minus(position, text->window) : 0;
}

/* One comparison for both ends of a walk: VD_NOWHERE, and a position under `floor`. */
static inline bool vd_is_live(uint32_t candidate, uint32_t floor)
{
    return candidate - floor < VD_LARGEST_TEXT;
}

/* Pushes the positions of a range that have a whole key. Unless `links` is null, the position that
 * each displaces goes to links[position * spacing]. */
void vd_heads_push_range(const vd_heads *heads, const vd_text *text, uint32_t from, uint32_t to,
                         uint32_t *links, size_t spacing);

#endif
