/* Hash chains: each position links to the last one with the same first bytes, and a search walks
 * the links, nearest first.
 *
 * Indexing is one store a byte, so this suits parsers that skip most positions. But every step of a
 * search waits for memory, and a common key has a long chain, of which only the nearest `depth`
 * entries are seen: a deep search is cheaper in `tree`. */
#include "match/finders.h"
#include "match/keys.h"

#define KEY_SIZE 4

typedef struct chain {
    vd_finder_state common;
    vd_keys keys;
    uint32_t *links;
} chain;

static uint64_t chain_memory(uint32_t text_size)
{
    return sizeof(chain) + vd_keys_memory(text_size, KEY_SIZE) +
           (uint64_t)text_size * sizeof(uint32_t);
}

static vdiff_status chain_start(void *workspace, const vd_text *text, const vd_search *search)
{
    chain *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    self->links = vd_keys_start(&self->keys, self + 1, &self->common, KEY_SIZE);
    return VDIFF_OK;
}

static void chain_index(void *state, uint32_t from, uint32_t to)
{
    chain *const self = state;
    vd_keys_push_range(&self->keys, &self->common.text, from, to, self->links, 1);
}

static VD_ALWAYS_INLINE void walk(const chain *self, vd_probe *probe, vd_key key, uint32_t floor)
{
    const vd_heads *const heads = &self->keys.main;
    uint32_t entry = *key.slot;
    for (uint32_t tries = self->common.search.depth;
         tries > 0 && vd_heads_may_hold(heads, entry, key.mark, floor) && !vd_probe_is_done(probe);
         tries--) {
        const uint32_t from = vd_heads_position(heads, entry);
        entry = self->links[from];
        vd_probe_try(probe, &self->common.text, from);
    }
}

static size_t chain_find(void *state, uint32_t position, uint32_t end,
                         vd_match matches[VD_MAX_MATCHES])
{
    chain *const self = state;
    const vd_text *const text = &self->common.text;
    vd_heads *const heads = &self->keys.main;
    vd_probe probe = vd_probe_start(&self->common, position, end, matches);
    vd_keys_try_brief(&self->keys, text, &probe);
    if (text->size - position >= heads->key_size) {
        const vd_key key = vd_heads_key(heads, text->bytes + position, true);
        vd_heads_look_ahead(heads, text, position);
        walk(self, &probe, key, vd_floor(text, position));
        if (heads->split)
            walk(self, &probe, vd_heads_key(heads, text->bytes + position, false), 0);
        self->links[position] = vd_heads_push(heads, key, position);
    }
    return vd_probe_finish(&probe, &self->common);
}

const vd_finder vd_chain_finder = {VD_LARGEST_TEXT, chain_memory, chain_start,
                                   chain_index,     chain_find,   chain_index};
