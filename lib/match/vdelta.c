/* Kiem-Phong Vo's vdelta: hash chains of 4-byte keys that hold only the inserted bytes and the last
 * three positions of each copy. To get from a match to a longer one, it looks up the key made of
 * the match's last three bytes and the first unmatched one, and verifies each hit backwards.
 *
 * Repeated data is indexed once, so chains stay short and a shallow search finds long matches. The
 * price is that indexing is itself a search, and that a match is seldom the nearest of its length.
 */
#include "match/vdelta.h"

#include "match/finders.h"

#define OVERLAP (VD_ROW_KEY_SIZE - 1)

static uint64_t vdelta_memory(uint32_t text_size)
{
    return sizeof(vd_vdelta) + vd_rows_memory(text_size);
}

static vdiff_status vdelta_start(void *workspace, const vd_text *text, const vd_search *search)
{
    vd_vdelta *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    vd_rows_start(&self->rows, self + 1, &self->common);
    self->fetched = 0;
    self->undecided = VD_NOWHERE;
    return VDIFF_OK;
}

static VD_ALWAYS_INLINE void enter(const vd_vdelta *self, uint32_t position)
{
    const vd_text *const text = &self->common.text;
    const bool in_target = position >= text->source_size;
    if (vd_room(text, position) >= VD_ROW_KEY_SIZE)
        vd_rows_push(&self->rows, vd_rows_key(&self->rows, text->bytes + position, in_target),
                     position);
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

/* Tries the hits of the key that lies `offset` bytes into the match. One comparison from the
 * match's start both verifies a hit and extends it. */
static VD_ALWAYS_INLINE void try_hits(const vd_vdelta *self, vd_probe *probe, uint32_t offset,
                                      bool in_target)
{
    const vd_text *const text = &self->common.text;
    const vd_rows *const rows = &self->rows;
    const vd_row_key key = vd_rows_key(rows, text->bytes + probe->position + offset, in_target);
    const uint32_t floor = offset + (in_target ? vd_floor(text, probe->position) : 0);
    uint32_t tries = self->common.search.depth;
    unsigned hits = vd_rows_hits(rows, key);
    /* A key that is not in its row is seldom behind it. */
    if (hits == 0 && tries != VD_UNLIMITED)
        return;
    for (; hits != 0; hits &= hits - 1) {
        const uint32_t hit = key.row->entries[__builtin_ctz(hits)] ^ key.tag;
        if (tries-- == 0 || hit < floor || vd_probe_is_done(probe))
            return;
        vd_probe_try(probe, text, hit - offset);
    }
    if (rows->links == NULL)
        return;
    for (uint32_t entry = key.row->entries[VD_ROW_WIDTH - 1]; entry != 0 && tries > 0; tries--) {
        entry = rows->links[entry & ~rows->tag_bits];
        const uint32_t hit = entry & ~rows->tag_bits;
        if (hit < floor || vd_probe_is_done(probe))
            return;
        if ((entry & rows->tag_bits) == key.tag)
            vd_probe_try(probe, text, hit - offset);
    }
}

/* Reports every match of a key's size or more, wanted or not: the short lead to the long. */
static VD_ALWAYS_INLINE size_t search_at(vd_vdelta *self, uint32_t position, uint32_t end,
                                         vd_match *matches, bool in_target)
{
    /* Any of the next positions may be the one that is looked up or entered. */
    for (uint32_t next = vd_max32(self->fetched, position); next < position + VD_LOOKAHEAD; next++)
        vd_rows_prefetch(&self->rows, self->common.text.bytes + next);
    self->fetched = position + VD_LOOKAHEAD;

    vd_probe probe = vd_probe_start(&self->common, position, end, matches);
    probe.best = OVERLAP;
    for (uint32_t length = 0; probe.best > length && !vd_probe_is_done(&probe);) {
        length = probe.best;
        try_hits(self, &probe, length - OVERLAP, in_target);
        if (in_target && self->rows.split)
            try_hits(self, &probe, length - OVERLAP, false);
    }
    return vd_probe_finish(&probe, &self->common);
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
    const uint32_t source_size = self->common.text.source_size;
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
    while (unwanted < count && matches[unwanted].length < self->common.search.shortest)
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
