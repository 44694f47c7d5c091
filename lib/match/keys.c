#include "match/keys.h"

#define SHORTEST_KEY_SIZE 2
#define LONGEST_KEY_SIZE 8
#define MOST_BRIEF_KEYS ((UINT32_C(1) << 18) - 1)

static uint32_t main_keys(uint32_t text_size)
{
    return text_size / 4;
}

static uint32_t brief_keys(uint32_t text_size, uint32_t key_size)
{
    return vd_min32(text_size, key_size == SHORTEST_KEY_SIZE ? UINT16_MAX : MOST_BRIEF_KEYS);
}

uint64_t vd_keys_memory(uint32_t text_size, uint32_t main_key_size)
{
    uint64_t memory = vd_heads_memory(main_keys(text_size));
    for (uint32_t key_size = SHORTEST_KEY_SIZE; key_size < main_key_size; key_size++)
        memory += vd_heads_memory(brief_keys(text_size, key_size));
    return memory;
}

void *vd_keys_start(vd_keys *keys, void *memory, const vd_finder_state *common,
                    uint32_t main_key_size)
{
    const vd_text *const text = &common->text;
    uint32_t key_size = vd_min32(common->search.shortest, LONGEST_KEY_SIZE);
    keys->brief_count = 0;
    /* A brief table forgets a key when another collides with it, so a search that must miss
     * nothing has the main index take the shortest key instead. */
    if (common->search.depth != VD_UNLIMITED)
        for (; key_size < main_key_size; key_size++)
            memory = vd_heads_start(&keys->brief[keys->brief_count++], memory,
                                    brief_keys(text->size, key_size), key_size, text);
    return vd_heads_start(&keys->main, memory, main_keys(text->size), key_size, text);
}

void vd_keys_push_range(const vd_keys *keys, const vd_text *text, uint32_t from, uint32_t to,
                        uint32_t *links, size_t spacing)
{
    for (size_t i = 0; i < keys->brief_count; i++)
        vd_heads_push_range(&keys->brief[i], text, from, to, NULL, 0);
    vd_heads_push_range(&keys->main, text, from, to, links, spacing);
}
