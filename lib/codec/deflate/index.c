/* An encoder walks the chain of positions whose next 3 or 4 bytes hash alike, nearest first, for so
 * many steps, and keeps each match that is longer than the best so far. In text most steps are
 * wasted on strings such as "the". We reach the same result in far fewer:
 *
 * - A second set of chains links positions by their next 5 or 6 bytes. To beat a match of length
 *   11, a candidate must agree in bytes 7 to 11, so only the long chain of position + 7 need be
 *   walked. That string ends with the byte at which the best match failed, so it is often new.
 * - Each position knows its rank in the encoder's chain. The difference of two ranks is the number
 *   of steps between them, which tells whether the encoder would have got that far. */
#include "codec/deflate/index.h"

/* The strings of the long chains have this many bytes more than the encoder hashes. */
#define LONG_EXTRA 2U
/* Below this many steps the long chains cost more than they save. */
#define LONG_CHAINS_FROM 32U
/* How far to index at a time: little enough for the ring, and to stay in the cache. */
#define STRIDE 4096U
#define STAMP_LIMIT (UINT32_C(1) << 31)
#define SNAPPY_MULTIPLIER 0x1E35A7BDU

/* ---- Indexing ---- */

static VD_ALWAYS_INLINE uint32_t hash_of(uint32_t kind, uint32_t bits, uint32_t word)
{
    const uint32_t mask = (1U << bits) - 1;
    const uint32_t shift = (bits + 2) / 3;
    switch (kind) {
    case VD_HASH_ZLIB:
        return ((word & 0xFF) << 2 * shift ^ (word >> 8 & 0xFF) << shift ^ (word >> 16 & 0xFF)) &
               mask;
    case VD_HASH_CHROMIUM:
        return (word * 66521 + 66521) >> 16 & mask;
    case VD_HASH_GO:
        return __builtin_bswap32(word) * SNAPPY_MULTIPLIER >> (32 - bits);
    case VD_HASH_SNAPPY:
        return word * SNAPPY_MULTIPLIER >> (32 - bits);
    default:
        return word * 2654435761U >> (32 - bits);
    }
}

static void lower(uint32_t *stamps, size_t count, uint32_t amount)
{
    for (size_t i = 0; i < count; i++)
        stamps[i] = stamps[i] > amount ? stamps[i] - amount : 0;
}

/* Lowers all stamps before they can wrap around and make stale heads look recent. */
static uint32_t stamp_of(vd_deflate_index *index, uint64_t position)
{
    const uint32_t stamp = (uint32_t)position + index->stamp_offset;
    if (stamp < STAMP_LIMIT)
        return stamp;
    const uint32_t amount = stamp - VD_DEFLATE_RING;
    lower(index->heads, VD_COUNT(index->heads), amount);
    lower(index->long_heads, VD_COUNT(index->long_heads), amount);
    lower(index->triple_heads, VD_COUNT(index->triple_heads), amount);
    index->stamp_offset -= amount;
    return stamp - amount;
}

void vd_deflate_index_restart(vd_deflate_index *index, uint64_t position)
{
    const uint32_t stamp = stamp_of(index, index->next) + VD_DEFLATE_RING;
    index->stamp_offset = stamp - (uint32_t)position;
    index->next = position;
}

void vd_deflate_index_start(vd_deflate_index *index, const vd_deflate_encoder *encoder,
                            const vd_deflate_text *text)
{
    index->encoder = *encoder;
    index->text = text;
    index->oldest = encoder->like_zlib != VD_UNLIKE_ZLIB;
    index->long_size = 0;
    if (vd_deflate_indexes_all(encoder) && encoder->chain >= LONG_CHAINS_FROM)
        index->long_size = (encoder->hash == VD_HASH_ZLIB ? 3 : 4) + LONG_EXTRA;
    vd_deflate_index_restart(index, 0);
}

static inline uint16_t push(uint32_t *head, uint32_t stamp)
{
    const uint32_t link = vd_min32(stamp - *head, VD_DEFLATE_NO_LINK);
    *head = stamp;
    return (uint16_t)link;
}

static VD_ALWAYS_INLINE void add_as(vd_deflate_index *index, uint64_t start, uint64_t end,
                                    uint32_t kind, uint32_t bits, bool with_long)
{
    const uint8_t *at = vd_deflate_text_at(index->text, start);
    const uint8_t *const stop = vd_deflate_text_at(index->text, end);
    const uint64_t long_multiplier =
        with_long ? UINT64_C(0x9E3779B185EBCA87) << (64 - 8 * index->long_size) : 0;
    uint32_t stamp = stamp_of(index, start);
    for (uint16_t slot = (uint16_t)start; at < stop; at++, stamp++, slot++) {
        const uint64_t word = vd_load64(at);
        const uint32_t hash = hash_of(kind, bits, (uint32_t)word);
        index->links[slot] = push(&index->heads[hash], stamp);
        if (with_long) {
            index->ranks[slot] = ++index->head_ranks[hash];
            index->long_links[slot] =
                push(&index->long_heads[word * long_multiplier >> (64 - VD_DEFLATE_SIDE_HASH_BITS)],
                     stamp);
        }
    }
    index->next = end;
}

/* The common encoders get loops of their own. */
static VD_ALWAYS_INLINE void add(vd_deflate_index *index, uint64_t start, uint64_t end,
                                 bool with_long)
{
    const uint32_t kind = index->encoder.hash;
    const uint32_t bits = index->encoder.hash_bits;
    if (kind == VD_HASH_ZLIB && bits == 15)
        add_as(index, start, end, VD_HASH_ZLIB, 15, with_long);
    else if (kind == VD_HASH_CHROMIUM && bits == 15)
        add_as(index, start, end, VD_HASH_CHROMIUM, 15, with_long);
    else if (kind == VD_HASH_GO && bits == 17)
        add_as(index, start, end, VD_HASH_GO, 17, with_long);
    else
        add_as(index, start, end, kind, bits, with_long);
}

void vd_deflate_index_add(vd_deflate_index *index, uint64_t start, uint64_t end)
{
    add(index, start, end, false);
}

static void add_triples(vd_deflate_index *index, uint64_t start, uint64_t end)
{
    uint32_t stamp = stamp_of(index, start);
    for (uint64_t position = start; position < end; position++, stamp++) {
        const uint32_t triple = vd_load32(vd_deflate_text_at(index->text, position)) & 0xFFFFFF;
        const uint32_t hash = hash_of(VD_HASH_SNAPPY, VD_DEFLATE_SIDE_HASH_BITS, triple);
        index->triple_links[position % VD_DEFLATE_RING] = push(&index->triple_heads[hash], stamp);
    }
}

void vd_deflate_index_catch_up(vd_deflate_index *index, uint64_t position)
{
    const vd_deflate_text *const text = index->text;
    if (position > index->next + VD_DEFLATE_WINDOW)
        vd_deflate_index_restart(index, position - VD_DEFLATE_WINDOW);
    const uint64_t start = index->next;
    const uint64_t known = text->end == text->size ? text->end : text->end - VD_DEFLATE_TEXT_SLACK;
    const uint64_t end = vd_min64(position + STRIDE, known);
    if (end <= start)
        return;
    if (index->long_size != 0)
        add(index, start, end, true);
    else
        vd_deflate_index_add(index, start, end);
    if (index->encoder.strategy >= VD_STRATEGY_WEIGHING)
        add_triples(index, start, end);
}

/* ---- Searching ---- */

typedef struct search {
    const uint8_t *here;
    uint32_t slot; /* the position's low bits */
    uint32_t most;
    uint32_t steps;
    uint32_t first_reach; /* for the first step */
    uint32_t reach;
} search;

static inline uint16_t load16(const uint8_t *bytes)
{
    uint16_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

/* The search as the encoder does it. */
static inline vd_token walk(const vd_deflate_index *index, const search *s, uint32_t best,
                            uint32_t nice)
{
    vd_token found = 0;
    uint32_t distance = vd_deflate_link(index->links, s->slot);
    if (distance > s->first_reach)
        return 0;
    uint32_t steps = s->steps;
    do {
        const uint8_t *const there = s->here - distance;
        if (load16(there + best - 1) == load16(s->here + best - 1)) {
            const uint32_t length = vd_deflate_match_length(s->here, distance, s->most);
            if (length > best) {
                found = vd_token_match(length, distance);
                if (length >= nice)
                    break;
                best = length;
            }
        }
        distance += vd_deflate_link(index->links, s->slot - distance);
    } while (distance <= s->reach && --steps > 0);
    return found;
}

#define GAVE_UP UINT32_MAX

/* The same result, where `best` is at least long_size - 1. Gives up if this way is the longer. */
static inline vd_token leap(const vd_deflate_index *index, const search *s, uint32_t best,
                            uint32_t nice)
{
    const uint8_t *const here = s->here;
    const uint16_t rank = index->ranks[s->slot % VD_DEFLATE_RING];
    vd_token found = 0;
    uint32_t anchor = s->slot + best + 1 - index->long_size;
    uint32_t distance = vd_deflate_link(index->long_links, anchor);
    for (uint32_t patience = 2 * s->steps; distance <= s->first_reach; patience--) {
        if (patience == 0)
            return GAVE_UP;
        if (vd_load32(here - distance) == vd_load32(here)) {
            const uint32_t step =
                (uint16_t)(rank - index->ranks[(s->slot - distance) % VD_DEFLATE_RING]);
            if (step > s->steps || (distance > s->reach && step > 1))
                break;
            const uint32_t length =
                vd_load32(here - distance + best - 3) == vd_load32(here + best - 3)
                    ? vd_deflate_match_length(here, distance, s->most)
                    : 0;
            if (length > best) {
                found = vd_token_match(length, distance);
                if (length >= nice)
                    break;
                best = length;
                /* Move to the chain of the new last bytes, unless that means going back. */
                const uint32_t tail = s->slot + best + 1 - index->long_size;
                const uint32_t link = vd_deflate_link(index->long_links, tail);
                if (link > distance) {
                    anchor = tail;
                    distance = link;
                    continue;
                }
            }
        }
        distance += vd_deflate_link(index->long_links, anchor - distance);
    }
    return found;
}

vd_token vd_deflate_search(const vd_deflate_index *index, uint64_t position, uint32_t floor,
                           uint32_t most, uint32_t steps)
{
    const vd_deflate_encoder *const encoder = &index->encoder;
    if (most <= floor || steps == 0 || position <= index->oldest)
        return 0;
    const uint32_t room = (uint32_t)vd_min64(position - index->oldest, VD_DEFLATE_WINDOW);
    const search s = {.here = vd_deflate_text_at(index->text, position),
                      .slot = (uint32_t)position,
                      .most = most,
                      .steps = steps,
                      .first_reach = vd_min32(encoder->reach, room),
                      .reach =
                          vd_min32(encoder->reach - (encoder->like_zlib != VD_UNLIKE_ZLIB), room)};
    uint32_t nice = vd_min32(encoder->nice, most);
    if (index->long_size != 0 && most >= index->long_size) {
        const uint32_t longest_short = index->long_size - 1;
        const vd_token found = leap(index, &s, vd_max32(floor, longest_short), nice);
        if (found != GAVE_UP) {
            if (found != 0 || floor >= longest_short)
                return found;
            nice = longest_short;
        }
    }
    return walk(index, &s, floor, nice);
}
