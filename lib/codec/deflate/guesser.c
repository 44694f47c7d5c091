#include "codec/deflate/guesser.h"

/* In a carry: one more literal comes first. */
#define DELAYED (UINT32_C(1) << 31)
/* The skipping strategy leaves this much of each piece alone. */
#define SKIPPING_MARGIN 15U
#define FIRST_SKIP 32U
/* The extending strategy does not look ahead this near the end, nor extend beyond this length. */
#define EXTENDING_MARGIN 262U
#define LONGEST_EXTENDED 256U

void vd_deflate_guesser_start(vd_deflate_guesser *guesser, const vd_deflate_encoder *encoder,
                              const vd_deflate_text *text)
{
    memset(guesser, 0, offsetof(vd_deflate_guesser, index));
    vd_deflate_index_start(&guesser->index, encoder, text);
}

static vd_token literal_at(const vd_deflate_guesser *self, uint64_t position)
{
    return vd_token_literal(*vd_deflate_text_at(self->index.text, position));
}

static uint32_t defer(vd_deflate_guesser *self, uint64_t position, uint32_t carry)
{
    self->carry = carry;
    return literal_at(self, position) | VD_GUESS_DEFERS;
}

static uint32_t longest_at(const vd_deflate_guesser *self, uint64_t position)
{
    return (uint32_t)vd_min64(self->piece_end - position, VD_DEFLATE_LONGEST);
}

static vd_token search(const vd_deflate_guesser *self, uint64_t position, uint32_t floor,
                       uint32_t steps)
{
    return vd_deflate_search(&self->index, position, floor, longest_at(self, position), steps);
}

static vd_token unless_too_far(const vd_deflate_encoder *encoder, vd_token match)
{
    const bool too_far =
        vd_token_length(match) == encoder->shortest && vd_token_distance(match) > encoder->far;
    return too_far ? 0 : match;
}

/* A search with no match to beat. */
static vd_token find(const vd_deflate_guesser *self, uint64_t position)
{
    const vd_deflate_encoder *const encoder = &self->index.encoder;
    return unless_too_far(encoder, search(self, position, encoder->shortest - 1, encoder->chain));
}

/* ---- Strategies that index some positions ---- */

static vd_token guess_greedy(vd_deflate_guesser *self, uint64_t position)
{
    vd_deflate_index_add(&self->index, position, position + 1);
    const vd_token match = find(self, position);
    return match != 0 ? match : literal_at(self, position);
}

/* Probes at a stride that grows for as long as nothing matches. A `skip` of 0 marks the probe
 * straight after a match. */
static vd_token guess_skipping(vd_deflate_guesser *self, uint64_t position)
{
    const uint32_t stride = vd_max32(self->skip / FIRST_SKIP, 1);
    if (position < self->next_probe || position + stride + SKIPPING_MARGIN > self->piece_end) {
        self->index.links[position % VD_DEFLATE_RING] = VD_DEFLATE_NO_LINK;
        self->index.next = position + 1;
        return literal_at(self, position);
    }
    self->next_probe = position + stride;
    self->skip = self->skip == 0 ? FIRST_SKIP : vd_min32(self->skip + stride, VD_DEFLATE_RING);
    return guess_greedy(self, position);
}

void vd_deflate_guesser_index_match(vd_deflate_guesser *guesser, uint64_t position, uint32_t length)
{
    vd_deflate_index *const index = &guesser->index;
    const uint64_t end = position + length;
    guesser->next_probe = end;
    guesser->skip = 0;
    if (index->encoder.strategy == VD_STRATEGY_SKIPPING &&
        end + SKIPPING_MARGIN >= guesser->piece_end)
        return;
    if (length <= index->encoder.lazy)
        vd_deflate_index_add(index, position + 1, end);
    else if (index->encoder.index_last)
        vd_deflate_index_add(index, end - 1, end);
}

void vd_deflate_guesser_pass(vd_deflate_guesser *guesser, uint64_t start, uint64_t end)
{
    guesser->carry = 0;
    if (!vd_deflate_indexes_all(&guesser->index.encoder))
        vd_deflate_index_add(&guesser->index, start, end);
}

/* ---- Strategies that index all ---- */

/* Gives a match up if a longer one starts at the next byte. */
static uint32_t guess_lazy(vd_deflate_guesser *self, uint64_t position, vd_token carry)
{
    const vd_deflate_encoder *const encoder = &self->index.encoder;
    const vd_token match = carry != 0 ? carry : find(self, position);
    if (match == 0)
        return literal_at(self, position);
    const uint32_t length = vd_token_length(match);
    if (length >= encoder->lazy)
        return match;
    const vd_token next =
        search(self, position + 1, length, encoder->chain >> (length >= encoder->good ? 2 : 0));
    return next != 0 ? defer(self, position, next) : match;
}

static vd_token find_once(vd_deflate_guesser *self, uint64_t position)
{
    if (position != self->known_position) {
        self->known = find(self, position);
        self->known_position = position;
    }
    return self->known;
}

/* Finds the match after this one, and extends it backwards. If that leaves at most one byte of
 * this one, the two become one match. */
static uint32_t guess_extending(vd_deflate_guesser *self, uint64_t position, vd_token carry)
{
    vd_token match = carry != 0 ? carry : find_once(self, position);
    if (match == 0)
        return literal_at(self, position);
    for (int round = 0; round < 2; round++) {
        const uint64_t end = position + vd_token_length(match);
        const vd_token next = end + EXTENDING_MARGIN < self->piece_end ? find_once(self, end) : 0;
        if (next == 0)
            break;
        const uint32_t distance = vd_token_distance(next);
        uint32_t length = vd_token_length(next);
        uint64_t start = end;
        for (const uint8_t *at = vd_deflate_text_at(self->index.text, end);
             start > position && start > distance + 1 && length < LONGEST_EXTENDED &&
             *(at - 1) == *(at - 1 - distance);
             at--, start--)
            length++;
        if (start > position + 1)
            break;
        match = vd_token_match(length, distance);
        if (start > position)
            return defer(self, position, match);
    }
    return match;
}

/* The chain gives matches of four bytes or more; one slot of another table gives those of three. */
static vd_token search_with_triples(const vd_deflate_guesser *self, uint64_t position,
                                    uint32_t floor, uint32_t steps)
{
    const vd_token match = search(self, position, vd_max32(floor, VD_DEFLATE_SHORTEST), steps);
    if (match != 0 || floor >= VD_DEFLATE_SHORTEST || longest_at(self, position) < 5)
        return match;
    const uint32_t distance = vd_deflate_link(self->index.triple_links, position);
    const uint8_t *const here = vd_deflate_text_at(self->index.text, position);
    if (distance > self->index.encoder.reach ||
        memcmp(here, here - distance, VD_DEFLATE_SHORTEST) != 0)
        return 0;
    return vd_token_match(VD_DEFLATE_SHORTEST, distance);
}

/* A byte more of length is worth four bits more of distance. */
static bool outweighs(vd_token later, vd_token match, uint32_t margin)
{
    return later != 0 &&
           4 * vd_token_length(later) + vd_bit_width(vd_token_distance(match)) >
               4 * vd_token_length(match) + vd_bit_width(vd_token_distance(later)) + margin;
}

static uint32_t guess_weighing(vd_deflate_guesser *self, uint64_t position, uint32_t carry)
{
    const vd_deflate_encoder *const encoder = &self->index.encoder;
    if (carry & DELAYED)
        return defer(self, position, carry & ~DELAYED);
    const vd_token match =
        carry != 0
            ? carry
            : unless_too_far(encoder, search_with_triples(self, position, encoder->shortest - 1,
                                                          encoder->chain));
    if (match == 0)
        return literal_at(self, position);
    const uint32_t length = vd_token_length(match);
    if (length >= encoder->lazy)
        return match;
    vd_token later = search_with_triples(self, position + 1, length - 1, encoder->chain / 2);
    if (outweighs(later, match, 2))
        return defer(self, position, later);
    if (encoder->strategy != VD_STRATEGY_WEIGHING_TWICE)
        return match;
    later = search_with_triples(self, position + 2, length - 1, encoder->chain / 4);
    return outweighs(later, match, 6) ? defer(self, position, later | DELAYED) : match;
}

static void enter_piece(vd_deflate_guesser *self, uint64_t position)
{
    vd_deflate_index *const index = &self->index;
    self->piece_end = vd_deflate_piece_end(&index->encoder, position, index->text->size);
    self->next_probe = position;
    self->skip = FIRST_SKIP;
    if (index->encoder.like_zlib == VD_LIKE_ZLIB_AFRESH && index->encoder.piece != 0)
        index->oldest = position - position % index->encoder.piece + 1;
    if (index->encoder.strategy == VD_STRATEGY_GREEDY) {
        /* pigz gives each piece the window before it as a dictionary, which is indexed whole. */
        const uint64_t start = vd_saturating_sub(position, VD_DEFLATE_WINDOW);
        vd_deflate_index_restart(index, start);
        vd_deflate_index_add(index, start, position);
    }
}

uint32_t vd_deflate_guess(vd_deflate_guesser *guesser, uint64_t position)
{
    if (position >= guesser->piece_end)
        enter_piece(guesser, position);
    const uint32_t strategy = guesser->index.encoder.strategy;
    if (strategy == VD_STRATEGY_GREEDY)
        return guess_greedy(guesser, position);
    if (strategy == VD_STRATEGY_SKIPPING)
        return guess_skipping(guesser, position);
    vd_deflate_index_cover(&guesser->index, position);
    const uint32_t carry = guesser->carry;
    guesser->carry = 0;
    if (strategy == VD_STRATEGY_LAZY)
        return guess_lazy(guesser, position, carry);
    if (strategy == VD_STRATEGY_EXTENDING)
        return guess_extending(guesser, position, carry);
    return guess_weighing(guesser, position, carry);
}
