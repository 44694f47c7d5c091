#include "match/heads.h"

#define FEWEST_BITS 6

static unsigned bits_for(uint32_t keys)
{
    return vd_max32(vd_bit_width(keys), FEWEST_BITS);
}

size_t vd_heads_memory(uint32_t keys)
{
    return sizeof(uint32_t) << bits_for(keys);
}

void *vd_heads_start(vd_heads *heads, void *memory, uint32_t keys, uint32_t key_size,
                     const vd_text *text)
{
    *heads = (vd_heads){.slots = memory,
                        .multiplier = VD_HASH_MULTIPLIER << (64 - 8 * key_size),
                        .key_size = key_size,
                        .shift = 64 - bits_for(keys),
                        .split = vd_window_binds(text),
                        .marks = vd_spare_bits(text),
                        .mark_count = 32 - vd_bit_width(text->size)};
    memset(memory, 0, vd_heads_memory(keys));
    return (uint8_t *)memory + vd_heads_memory(keys);
}

static VD_ALWAYS_INLINE void push_part(vd_heads heads, const vd_text *text, uint32_t from,
                                       uint32_t to, uint32_t *links, size_t spacing, bool in_target)
{
    const uint8_t *const bytes = text->bytes;
    const uint32_t end = in_target ? text->size : text->source_size;
    to = vd_min32(to, (uint32_t)vd_saturating_sub(end, heads.key_size - 1));
    for (uint32_t position = from; position < to; position++) {
        vd_heads_prefetch(&heads, bytes + position + VD_LOOKAHEAD);
        const uint32_t previous =
            vd_heads_push(&heads, vd_heads_key(&heads, bytes + position, in_target), position);
        if (links != NULL)
            links[position * spacing] = previous;
    }
}

void vd_heads_push_range(const vd_heads *heads, const vd_text *text, uint32_t from, uint32_t to,
                         uint32_t *links, size_t spacing)
{
    push_part(*heads, text, from, to, links, spacing, false);
    push_part(*heads, text, vd_max32(from, text->source_size), to, links, spacing, true);
}
