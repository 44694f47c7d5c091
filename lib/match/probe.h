/* What every finder does with a candidate: hold it to the text's rules, measure it, and keep it if
 * it is the longest so far. */
#ifndef VD_MATCH_PROBE_H
#define VD_MATCH_PROBE_H

#include "match/finder.h"

#define VD_NOWHERE UINT32_MAX
#define VD_DIAGONAL_BITS 6
#define VD_HASH_MULTIPLIER UINT64_C(0xCF1BBCDCB7A56463)
/* How many positions ahead a table is prefetched. A key there lies within the text's padding. */
#define VD_LOOKAHEAD 24

/* From some position already searched up to `end`, each byte repeats the one `distance` back. */
typedef struct vd_diagonal {
    uint32_t distance;
    uint32_t end;
} vd_diagonal;

/* The part of its state that every finder has. */
typedef struct vd_finder_state {
    vd_text text;
    vd_search search;
    /* Saves measuring a long match again at each position inside it, which would be quadratic. */
    vd_diagonal measured[1 << VD_DIAGONAL_BITS];
} vd_finder_state;

/* The search at one position. */
typedef struct vd_probe {
    uint32_t position;
    uint32_t longest;     /* what fits before the stretch's end */
    uint32_t nice_length; /* at most `longest` */
    uint32_t best;        /* the length to beat */
    size_t count;
    vd_match *matches;
} vd_probe;

void vd_finder_state_start(vd_finder_state *common, const vd_text *text, const vd_search *search);
/* Extends a match at `position` as far as it goes, up to `longest`. Positions must not descend. */
void vd_finder_state_extend(vd_finder_state *common, uint32_t position, uint32_t longest,
                            vd_match *match);

/* How many bytes a match that starts at `from` can have. */
static inline uint32_t vd_room(const vd_text *text, uint32_t from)
{
    return (from < text->source_size ? text->source_size : text->size) - from;
}

/* Whether a match at `position` may start at the earlier position `from`. */
static inline bool vd_in_reach(const vd_text *text, uint32_t from, uint32_t position)
{
    return position - from <= text->window || from < text->source_size;
}

/* Whether some of the target falls out of reach. A finder then indexes the source apart, so that
 * stale target neither hides it nor has to be walked through to get to it. */
static inline bool vd_window_binds(const vd_text *text)
{
    return text->size - text->source_size > text->window;
}

/* The oldest position worth a visit in the target's index, for a search at `position`. */
static inline uint32_t vd_floor(const vd_text *text, uint32_t position)
{
    return vd_window_binds(text) ? (uint32_t)vd_saturating_sub(position, text->window) : 0;
}

/* The top bits of a word, at least one, that no position in the text needs. */
static inline uint32_t vd_spare_bits(const vd_text *text)
{
    return UINT32_MAX << vd_bit_width(text->size);
}

/* How many bytes agree at two positions, up to `limit`, given that `known` do. The text's padding
 * lets it compare whole words with no regard for the limit. */
static VD_ALWAYS_INLINE uint32_t vd_agreement(const vd_text *text, uint32_t a, uint32_t b,
                                              uint32_t known, uint32_t limit)
{
    const uint8_t *const bytes = text->bytes;
    uint32_t length = known;
    do {
        const uint64_t difference = vd_load64(bytes + a + length) ^ vd_load64(bytes + b + length);
        if (difference != 0)
            return vd_min32(length + (uint32_t)__builtin_ctzll(difference) / 8, limit);
        length += 8;
        if (length >= limit)
            return limit;
    } while (length - known < VD_TEXT_PADDING);
    return length + (uint32_t)text->cpu->common_prefix(bytes + a + length, bytes + b + length,
                                                       limit - length);
}

static inline vd_probe vd_probe_start(const vd_finder_state *common, uint32_t position,
                                      uint32_t end, vd_match *matches)
{
    return (vd_probe){.position = position,
                      .longest = end - position,
                      .nice_length = vd_min32(common->search.nice_length, end - position),
                      .best = common->search.shortest - 1,
                      .matches = matches};
}

static inline bool vd_probe_is_done(const vd_probe *probe)
{
    return probe->best >= probe->nice_length;
}

/* Takes a real match, if what fits of it is the longest so far. */
static VD_ALWAYS_INLINE void vd_probe_keep(vd_probe *probe, uint32_t from, uint32_t length)
{
    length = vd_min32(length, probe->longest);
    if (length <= probe->best)
        return;
    if (probe->count == VD_MAX_MATCHES)
        memmove(probe->matches, probe->matches + 1, --probe->count * sizeof(vd_match));
    probe->matches[probe->count++] = (vd_match){from, length};
    probe->best = length;
}

/* Measures a candidate that is in reach. The search must not be done. */
static VD_ALWAYS_INLINE void vd_probe_try(vd_probe *probe, const vd_text *text, uint32_t from)
{
    if (text->bytes[from + probe->best] != text->bytes[probe->position + probe->best])
        return;
    const uint32_t limit = vd_min32(probe->nice_length, vd_room(text, from));
    vd_probe_keep(probe, from, vd_agreement(text, from, probe->position, 0, limit));
}

/* Returns the number of matches, the last of them extended in full. */
static VD_ALWAYS_INLINE size_t vd_probe_finish(const vd_probe *probe, vd_finder_state *common)
{
    if (probe->count > 0 && vd_probe_is_done(probe))
        vd_finder_state_extend(common, probe->position, probe->longest,
                               &probe->matches[probe->count - 1]);
    return probe->count;
}

#endif
