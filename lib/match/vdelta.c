/* Kiem-Phong Vo's vdelta: hash chains of 4-byte keys that hold only the inserted bytes and the last
 * three positions of each copy. To get from a match to a longer one, it looks up the key made of
 * the match's last three bytes and the first unmatched one, and verifies each hit backwards.
 *
 * Repeated data is indexed once, so chains stay short and a shallow search finds long matches. The
 * price is that indexing is itself a search, and that a match is seldom the nearest of its length.
 */
#include "match/vdelta.h"

#include "match/finders.h"

#define KEY_SIZE 4
#define OVERLAP (KEY_SIZE - 1)

static uint32_t expected_keys(uint32_t text_size)
{
    return text_size / 4;
}

static uint64_t vdelta_memory(uint32_t text_size)
{
    return sizeof(vd_vdelta) + (uint64_t)vd_heads_memory(expected_keys(text_size)) +
           (uint64_t)text_size * sizeof(uint32_t);
}

static vdiff_status vdelta_start(void *workspace, const vd_text *text, const vd_search *search)
{
    vd_vdelta *const self = workspace;
    vd_scope_start(&self->scope, text, search);
    self->links = vd_heads_start(&self->heads, self + 1, expected_keys(text->size), KEY_SIZE, text);
    self->undecided = VD_NOWHERE;
    return VDIFF_OK;
}

static VD_ALWAYS_INLINE void enter(const vd_vdelta *self, uint32_t position)
{
    const vd_text *const text = &self->scope.text;
    if (vd_room(text, position) >= KEY_SIZE)
        self->links[position] =
            vd_heads_push(&self->heads, text->bytes, position, position >= text->source_size);
}

static VD_ALWAYS_INLINE void enter_copy(const vd_vdelta *self, uint32_t from, uint32_t to)
{
    for (uint32_t position = to - vd_min32(to - from, OVERLAP); position < to; position++)
        enter(self, position);
}

static inline void settle_as_insert(vd_vdelta *self)
{
    if (self->undecided != VD_NOWHERE)
        enter(self, self->undecided);
    self->undecided = VD_NOWHERE;
}

/* Tries a chain of hits for the key that lies `offset` bytes into the match. */
static VD_ALWAYS_INLINE void try_hits(const vd_vdelta *self, vd_probe *probe, uint32_t offset,
                                      uint32_t hit, uint32_t floor)
{
    for (uint32_t tries = self->scope.search.depth;
         tries > 0 && vd_is_live(hit, floor + offset) && !vd_probe_is_done(probe); tries--) {
        const uint32_t next = self->links[hit];
        vd_probe_try(probe, &self->scope.text, hit - offset);
        hit = next;
    }
}

/* Reports matches of KEY_SIZE and more, whatever the search's `shortest`: they lead to the rest. */
static VD_ALWAYS_INLINE size_t search_at(vd_vdelta *self, uint32_t position, uint32_t end,
                                         vd_match *matches, bool in_target)
{
    const vd_text *const text = &self->scope.text;
    const vd_heads *const heads = &self->heads;
    const uint32_t floor = in_target ? vd_heads_floor(heads, text, position) : 0;
    vd_probe probe = vd_probe_start(&self->scope, position, end, matches);
    vd_heads_prefetch(heads, text->bytes + position + VD_LOOKAHEAD);
    probe.best = OVERLAP;
    for (uint32_t before = 0; probe.best > before && !vd_probe_is_done(&probe);) {
        before = probe.best;
        const uint32_t offset = before - OVERLAP;
        const uint8_t *const key = text->bytes + position + offset;
        try_hits(self, &probe, offset, *vd_heads_slot(heads, key, in_target), floor);
        if (in_target && heads->split)
            try_hits(self, &probe, offset, *vd_heads_slot(heads, key, false), 0);
    }
    return vd_probe_finish(&probe, &self->scope);
}

static VD_ALWAYS_INLINE void parse_and_discard(vd_vdelta *self, uint32_t position, uint32_t end,
                                               bool in_target)
{
    vd_match matches[VD_MAX_MATCHES];
    while (position < end) {
        const size_t count = search_at(self, position, end, matches, in_target);
        const uint32_t next = position + (count == 0 ? 1 : matches[count - 1].length);
        enter_copy(self, position, next);
        position = next;
    }
}

static void vdelta_index(void *state, uint32_t from, uint32_t to)
{
    vd_vdelta *const self = state;
    const uint32_t source_size = self->scope.text.source_size;
    settle_as_insert(self);
    parse_and_discard(self, from, vd_min32(to, source_size), false);
    parse_and_discard(self, vd_max32(from, source_size), to, true);
}

static size_t vdelta_find(void *state, uint32_t position, uint32_t end,
                          vd_match matches[VD_MAX_MATCHES])
{
    vd_vdelta *const self = state;
    settle_as_insert(self);
    self->undecided = position;
    const size_t count = search_at(self, position, end, matches, true);
    size_t unwanted = 0;
    while (unwanted < count && matches[unwanted].length < self->scope.search.shortest)
        unwanted++;
    if (unwanted > 0)
        memmove(matches, matches + unwanted, (count - unwanted) * sizeof(vd_match));
    return count - unwanted;
}

static void vdelta_skip(void *state, uint32_t from, uint32_t to)
{
    vd_vdelta *const self = state;
    if (from > 0 && self->undecided == from - 1) {
        self->undecided = VD_NOWHERE;
        from--;
    }
    settle_as_insert(self);
    enter_copy(self, from, to);
}

const vd_finder vd_vdelta_finder = {VD_LARGEST_TEXT, vdelta_memory, vdelta_start,
                                    vdelta_index,    vdelta_find,   vdelta_skip};
