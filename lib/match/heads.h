/* A hash table from the first bytes at a position to the newest position that has them.
 *
 * The bits of an entry that no position needs are marks. Each key has one mark, and an entry bears
 * those of its own key and of all that came to its slot before. So most searches for an absent key
 * end at the table, and a walk through older entries ends when no more of them can match. An empty
 * slot is 0. */
#ifndef VD_MATCH_HEADS_H
#define VD_MATCH_HEADS_H

#include "match/probe.h"

typedef struct vd_heads {
    uint32_t *slots;
    uint64_t multiplier; /* shifted so that the bytes after the key drop out of the product */
    uint32_t key_size;
    uint32_t shift;
    uint32_t split; /* 1 where the window binds: even slots are the source's, odd the target's */
    uint32_t marks; /* all of their bits */
    uint32_t mark_count;
    uint32_t fetched; /* where vd_heads_look_ahead() stopped */
} vd_heads;

typedef struct vd_key {
    uint32_t *slot;
    uint32_t mark;
} vd_key;

/* The bytes of a table for about `keys` keys. */
size_t vd_heads_memory(uint32_t keys);
/* Empties a table at `memory` for keys of 2 to 8 bytes, and returns the memory after it. */
void *vd_heads_start(vd_heads *heads, void *memory, uint32_t keys, uint32_t key_size,
                     const vd_text *text);
/* Pushes the positions of a range that have a whole key. Unless `links` is null, the entry that
 * each displaces goes to links[position * spacing]. */
void vd_heads_push_range(const vd_heads *heads, const vd_text *text, uint32_t from, uint32_t to,
                         uint32_t *links, size_t spacing);

static inline uint64_t vd_heads_hash(const vd_heads *heads, const uint8_t *bytes)
{
    return vd_load64(bytes) * heads->multiplier;
}

static inline vd_key vd_heads_key(const vd_heads *heads, const uint8_t *bytes, bool in_target)
{
    const uint64_t hash = vd_heads_hash(heads, bytes);
    const size_t slot = (size_t)(hash >> heads->shift);
    const uint32_t spare_byte = (uint32_t)(hash >> (heads->shift - 8)) & 0xFF;
    return (vd_key){&heads->slots[in_target ? slot | heads->split : slot & ~(size_t)heads->split],
                    UINT32_C(0x80000000) >> (spare_byte * heads->mark_count >> 8)};
}

/* Makes `position` the newest for its key, and returns the entry that it displaces. */
static inline uint32_t vd_heads_push(const vd_heads *heads, vd_key key, uint32_t position)
{
    const uint32_t previous = *key.slot;
    *key.slot = (previous & heads->marks) | key.mark | position;
    return previous;
}

static inline uint32_t vd_heads_position(const vd_heads *heads, uint32_t entry)
{
    return entry & ~heads->marks;
}

/* Whether `entry` or one before it may have a key with this mark, at `floor` or later. */
static inline bool vd_heads_may_hold(const vd_heads *heads, uint32_t entry, uint32_t mark,
                                     uint32_t floor)
{
    return (entry & mark) != 0 && vd_heads_position(heads, entry) >= floor;
}

/* `bytes` may be up to VD_LOOKAHEAD past the text's end. */
static inline void vd_heads_prefetch(const vd_heads *heads, const uint8_t *bytes)
{
    __builtin_prefetch(&heads->slots[vd_heads_hash(heads, bytes) >> heads->shift]);
}

/* Fetches the slots of all the next positions, since a search may go on at any of them. */
static inline void vd_heads_look_ahead(vd_heads *heads, const vd_text *text, uint32_t position)
{
    for (uint32_t next = vd_max32(heads->fetched, position); next < position + VD_LOOKAHEAD; next++)
        vd_heads_prefetch(heads, text->bytes + next);
    heads->fetched = position + VD_LOOKAHEAD;
}

#endif
