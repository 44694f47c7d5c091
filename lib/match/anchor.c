/* Anchors: a long key at every STRIDE-th position, in a table with one entry a slot. A search is
 * one lookup, and the parser grows the hit backwards to where the match began.
 *
 * It is the fastest finder, and its table is a fraction of the text. It sees no match under
 * KEY_SIZE, may miss one under KEY_SIZE + STRIDE - 1, and reports only the newest place of a key.
 */
#include "match/finders.h"
#include "match/heads.h"

#define KEY_SIZE 8
#define STRIDE 8
#define PREFETCH_DISTANCE (16 * STRIDE)

typedef struct anchor {
    vd_finder_state common;
    vd_heads heads;
    uint32_t next; /* no anchor is due before this position */
} anchor;

static uint64_t anchor_memory(uint32_t text_size)
{
    return sizeof(anchor) + (uint64_t)vd_heads_memory(text_size / STRIDE);
}

static vdiff_status anchor_start(void *workspace, const vd_text *text, const vd_search *search)
{
    anchor *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    vd_heads_start(&self->heads, self + 1, text->size / STRIDE, KEY_SIZE, text);
    self->next = 0;
    return VDIFF_OK;
}

/* A slot has one anchor, so the bits of the marks can hold more of its hash instead. */
static inline uint32_t check_bits(const anchor *self, const uint8_t *key)
{
    return (uint32_t)(vd_heads_hash(&self->heads, key) >> (self->heads.shift - 32)) &
           self->heads.marks;
}

static VD_ALWAYS_INLINE void enter(const anchor *self, uint32_t position, bool in_target)
{
    const uint8_t *const key = self->common.text.bytes + position;
    *vd_heads_key(&self->heads, key, in_target).slot = check_bits(self, key) | position;
}

static void anchor_index(void *state, uint32_t from, uint32_t to)
{
    anchor *const self = state;
    const vd_text *const text = &self->common.text;
    uint32_t position = vd_max32(from, self->next);
    for (; position < to; position += STRIDE) {
        if (position + PREFETCH_DISTANCE < to)
            vd_heads_prefetch(&self->heads, text->bytes + position + PREFETCH_DISTANCE);
        if (vd_room(text, position) >= KEY_SIZE)
            enter(self, position, position >= text->source_size);
    }
    self->next = position;
}

static VD_ALWAYS_INLINE void try_slot(const anchor *self, vd_probe *probe, bool in_target)
{
    const vd_text *const text = &self->common.text;
    const uint8_t *const key = text->bytes + probe->position;
    /* Other check bits leave a number that is no earlier position. */
    const uint32_t from = *vd_heads_key(&self->heads, key, in_target).slot ^ check_bits(self, key);
    if (from < probe->position && vd_in_reach(text, from, probe->position) &&
        !vd_probe_is_done(probe))
        vd_probe_try(probe, text, from);
}

static size_t anchor_find(void *state, uint32_t position, uint32_t end,
                          vd_match matches[VD_MAX_MATCHES])
{
    anchor *const self = state;
    const vd_text *const text = &self->common.text;
    if (text->size - position < KEY_SIZE)
        return 0;
    vd_probe probe = vd_probe_start(&self->common, position, end, matches);
    vd_heads_prefetch(&self->heads, text->bytes + position + VD_LOOKAHEAD);
    try_slot(self, &probe, true);
    if (self->heads.split)
        try_slot(self, &probe, false);
    if (position >= self->next) {
        enter(self, position, true);
        self->next = position + STRIDE;
    }
    return vd_probe_finish(&probe, &self->common);
}

const vd_finder vd_anchor_finder = {VD_LARGEST_TEXT, anchor_memory, anchor_start,
                                    anchor_index,    anchor_find,   anchor_index};
