/* The tables that `chain` and `tree` start a search from: the heads of their main index, and the
 * last occurrence of each shorter key, which is all that so short a match is worth. */
#ifndef VD_MATCH_KEYS_H
#define VD_MATCH_KEYS_H

#include "match/heads.h"

#define VD_LONGEST_MAIN_KEY 6

typedef struct vd_keys {
    vd_heads main;
    vd_heads brief[VD_LONGEST_MAIN_KEY - 2]; /* the shortest key first */
    size_t brief_count;
} vd_keys;

uint64_t vd_keys_memory(uint32_t text_size, uint32_t main_key_size);
/* Returns the memory after the tables. There are none for keys under the search's `shortest`. */
void *vd_keys_start(vd_keys *keys, void *memory, const vd_finder_state *common,
                    uint32_t main_key_size);
/* vd_heads_push_range() on every table; the links are the main one's. */
void vd_keys_push_range(const vd_keys *keys, const vd_text *text, uint32_t from, uint32_t to,
                        uint32_t *links, size_t spacing);

/* Tries the brief tables' candidates, and enters the probe's position in them. */
static VD_ALWAYS_INLINE void vd_keys_try_brief(const vd_keys *keys, const vd_text *text,
                                               vd_probe *probe)
{
    const uint32_t position = probe->position;
    for (size_t i = 0; i < keys->brief_count; i++) {
        const vd_heads *const heads = &keys->brief[i];
        if (text->size - position < heads->key_size)
            return;
        const vd_key key = vd_heads_key(heads, text->bytes + position, true);
        vd_heads_prefetch(heads, text->bytes + position + VD_LOOKAHEAD);
        uint32_t entry = vd_heads_push(heads, key, position);
        if (heads->split && !vd_heads_may_hold(heads, entry, key.mark, vd_floor(text, position)))
            entry = *vd_heads_key(heads, text->bytes + position, false).slot;
        if ((entry & key.mark) != 0 && !vd_probe_is_done(probe))
            vd_probe_try(probe, text, vd_heads_position(heads, entry));
    }
}

#endif
