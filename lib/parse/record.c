/* No constant here is part of a format. They were tuned on records of text, JSON and code. */
#include "parse/record.h"

#include <stdlib.h>

#define KEY_SIZE 4
#define MOST_SLOT_BITS 13
#define GAP_SLOT_BITS 8
/* All gaps together may be this large, and this part of NEW. */
#define MOST_GAP_BYTES 1024
#define GAP_PART 3
#define MOST_CORRECTED 256
/* A mend takes this many wrong bytes, and one more for each right one among them. */
#define LONGEST_CORRECTION 4
/* A gap ends where its diagonal, or another, matches so far. */
#define RESUMING_LENGTH 12
#define SOLID_LENGTH 64
/* A short copy on the diagonal needs no address. */
#define REPEAT_PRICE (14 * VD_BIT)

/* NEW from `start` to `end` is its source from `start + offset`. */
typedef struct match {
    int32_t offset;
    uint16_t start;
    uint16_t end;
    vdiff_instruction kind;
} match;

typedef struct walker {
    vd_record_pair pair;
    const vd_record_effort *effort;
    vd_buffer *instructions;
    vd_record_edits *edits;
    uint32_t gap_room;
    uint32_t gap_start;
    unsigned slot_bits; /* 0 until OLD is indexed */
    /* These hold a position plus one, or 0. */
    uint16_t heads[1 << MOST_SLOT_BITS];
    uint16_t gap_heads[1 << GAP_SLOT_BITS];
    /* For each place in the gap: the match that gets furthest from it, and then the one to take. */
    match best[MOST_GAP_BYTES + 1];
    uint32_t prices[MOST_GAP_BYTES + 1];
    uint16_t links[]; /* by address, if the depth is over 1 */
} walker;

static uint32_t slot_of(const uint8_t *key, unsigned bits)
{
    return vd_load32(key) * UINT32_C(0x9E3779B1) >> (32 - bits);
}

static VD_ALWAYS_INLINE void fill_index(walker *self, unsigned bits, bool with_links)
{
    const uint8_t *const bytes = self->pair.old_bytes;
    const size_t stride = self->effort->stride;
    const size_t end = (size_t)vd_saturating_sub(self->pair.old_size, KEY_SIZE - 1);
#pragma GCC unroll 4
    for (size_t address = 0; address < end; address += stride) {
        uint16_t *const head = &self->heads[slot_of(bytes + address, bits)];
        if (with_links)
            self->links[address] = *head;
        *head = (uint16_t)(address + 1);
    }
}

static void index_old(walker *self)
{
    const unsigned bits =
        vd_min32(vd_bit_width(self->pair.old_size / self->effort->stride | 1), MOST_SLOT_BITS);
    self->slot_bits = bits;
    memset(self->heads, 0, sizeof *self->heads << bits);
    memset(self->gap_heads, 0, sizeof self->gap_heads);
    if (self->effort->depth > 1)
        fill_index(self, bits, true);
    else if (bits == MOST_SLOT_BITS)
        fill_index(self, MOST_SLOT_BITS, false);
    else
        fill_index(self, bits, false);
}

/* How far NEW is like OLD on a diagonal, from `at`, up to `limit` bytes. */
static VD_ALWAYS_INLINE uint32_t length_along(const walker *self, int32_t offset, uint32_t at,
                                              uint32_t limit)
{
    const vd_record_pair *const pair = &self->pair;
    const uint32_t address = at + (uint32_t)offset;
    if (address >= pair->old_size)
        return 0;
    limit = vd_min32(limit, vd_min32(pair->old_size - address, pair->new_size - at));
    return (uint32_t)vd_common_prefix(pair->cpu, pair->old_bytes + address, pair->new_bytes + at,
                                      limit);
}

/* The diagonal from `at` on, if it holds long enough or to the end; or else an empty match. */
static VD_ALWAYS_INLINE match resumption(const walker *self, int32_t offset, uint32_t at)
{
    const uint32_t length = length_along(self, offset, at, UINT32_MAX);
    const bool holds = length >= RESUMING_LENGTH || at + length == self->pair.new_size;
    return (match){offset, (uint16_t)at, (uint16_t)(holds ? at + length : at), VDIFF_COPY_SOURCE};
}

/* Grows a hit both ways and notes it. Stores it in `solid` if it is the longest of those. */
static VD_ALWAYS_INLINE void try_hit(walker *self, vdiff_instruction kind, uint32_t address,
                                     uint32_t at, match *solid)
{
    const vd_record_pair *const pair = &self->pair;
    const bool in_old = kind == VDIFF_COPY_SOURCE;
    const uint8_t *const from = (in_old ? pair->old_bytes : pair->new_bytes) + address;
    const uint8_t *const here = pair->new_bytes + at;
    if (vd_load32(from) != vd_load32(here))
        return;
    const uint32_t room =
        vd_min32(pair->new_size - at, in_old ? pair->old_size - address : UINT32_MAX);
    const match found = {
        (int32_t)address - (int32_t)at,
        (uint16_t)(at - vd_common_suffix(from, here, vd_min32(address, at - self->gap_start))),
        (uint16_t)(at + vd_common_prefix(pair->cpu, from, here, room)), kind};
    match *const best = &self->best[found.start - self->gap_start];
    if (found.end > best->end)
        *best = found;
    if (in_old && found.end - found.start >= SOLID_LENGTH && found.end > solid->end)
        *solid = found;
}

static void look_up(walker *self, uint32_t at, match *solid)
{
    const uint8_t *const key = self->pair.new_bytes + at;
    uint32_t next = self->heads[slot_of(key, self->slot_bits)];
    for (unsigned tries = self->effort->depth; next != 0;) {
        try_hit(self, VDIFF_COPY_SOURCE, next - 1, at, solid);
        next = --tries > 0 ? self->links[next - 1] : 0;
    }
    uint16_t *const head = &self->gap_heads[slot_of(key, GAP_SLOT_BITS)];
    if (*head != 0)
        try_hit(self, VDIFF_COPY_TARGET, *head - 1U, at, solid);
    *head = (uint16_t)(at + 1);
}

/* Finds the match after the gap at `gap_start`; it is empty at the end of NEW. False if the gap is
 * too large. */
static bool search_gap(walker *self, int32_t offset, match *next)
{
    const uint32_t size = self->pair.new_size;
    if (self->slot_bits == 0)
        index_old(self);
    for (uint32_t at = self->gap_start; at - self->gap_start <= self->gap_room; at++) {
        self->best[at - self->gap_start].end = 0;
        *next = resumption(self, offset, at);
        if (next->end == at && at + KEY_SIZE <= size)
            look_up(self, at, next);
        if (next->end > at || at == size) {
            self->gap_room -= next->start - self->gap_start;
            return true;
        }
    }
    return false;
}

static void take(walker *self, match taken)
{
    const vd_instruction instruction = {
        taken.kind == VDIFF_INSERT ? 0 : (uint32_t)(taken.start + taken.offset),
        (uint32_t)taken.end - taken.start, taken.kind};
    if (taken.kind == VDIFF_MEND)
        memcpy(self->pair.base + taken.start, self->pair.old_bytes + instruction.address,
               (size_t)instruction.length);
    vd_instructions_add(self->instructions, instruction, UINT64_MAX);
}

/* Any tail of a match is a match too, so each place need only try the one that gets furthest. */
static void cover_gap(walker *self, int32_t offset, uint32_t end)
{
    const uint32_t start = self->gap_start;
    const uint32_t size = end - start;
    match *const best = self->best;
    uint32_t *const prices = self->prices;
    for (uint32_t i = 1; i < size; i++) {
        if (best[i - 1].end >= best[i].end)
            best[i] = best[i - 1];
    }
    prices[size] = 0;
    for (uint32_t i = size, along = 0; i-- > 0;) {
        const uint32_t at = start + i;
        const uint32_t reach = vd_min32(best[i].end, end);
        match choice = {0, (uint16_t)at, (uint16_t)(at + 1), VDIFF_INSERT};
        prices[i] = self->effort->literal_price + prices[i + 1];
        if (reach > at && self->effort->copy_price + prices[reach - start] < prices[i]) {
            prices[i] = self->effort->copy_price + prices[reach - start];
            choice = (match){best[i].offset, (uint16_t)at, (uint16_t)reach, best[i].kind};
        }
        along = length_along(self, offset, at, 1) > 0 ? along + 1 : 0;
        if (along > 0 && REPEAT_PRICE + prices[i + along] < prices[i]) {
            prices[i] = REPEAT_PRICE + prices[i + along];
            choice = (match){offset, (uint16_t)at, (uint16_t)(at + along), VDIFF_COPY_SOURCE};
        }
        if (choice.kind == VDIFF_INSERT && i + 1 < size && best[i + 1].kind == VDIFF_INSERT)
            choice.end = best[i + 1].end;
        best[i] = choice;
    }
    for (uint32_t i = 0; i < size; i = best[i].end - start)
        take(self, best[i]);
}

/* Carries the match on through scattered wrong bytes, if the diagonal holds after them. */
static bool correct(walker *self, match *current)
{
    uint32_t wrong = 0;
    uint32_t right = 0;
    for (uint32_t at = current->end + 1U;
         ++wrong <= LONGEST_CORRECTION + right && at < self->pair.new_size &&
         at + (uint32_t)current->offset < self->pair.old_size;
         at++) {
        const uint32_t length = length_along(self, current->offset, at, UINT32_MAX);
        at += length;
        right += length;
        if (length >= RESUMING_LENGTH || at == self->pair.new_size) {
            self->edits->corrected += wrong;
            current->end = (uint16_t)at;
            current->kind = VDIFF_MEND;
            return true;
        }
    }
    return false;
}

/* Where OLD repeats itself, a solid match may be only the start of the true one. */
static bool also_covers(const walker *self, match next, match last)
{
    const uint32_t length = (uint32_t)last.end - last.start;
    return length_along(self, next.offset, last.start, length) == length;
}

static bool walk(walker *self)
{
    match current = resumption(self, 0, 0);
    while (current.end < self->pair.new_size) {
        if (correct(self, &current))
            continue;
        const match last = current;
        self->gap_start = last.end;
        if (!search_gap(self, last.offset, &current))
            return false;
        if (current.start == last.end && also_covers(self, current, last)) {
            current.start = last.start;
            continue;
        }
        take(self, last);
        cover_gap(self, last.offset, current.start);
    }
    take(self, current);
    return true;
}

vdiff_status vd_parse_record(const vd_record_pair *pair, const vd_record_effort *effort,
                             vd_buffer *instructions, vd_record_edits *edits)
{
    walker *const self =
        malloc(sizeof *self + (effort->depth > 1 ? pair->old_size * sizeof *self->links : 0));
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->pair = *pair;
    self->effort = effort;
    self->instructions = instructions;
    self->gap_room = vd_min32(MOST_GAP_BYTES, pair->new_size / GAP_PART);
    self->slot_bits = 0;
    self->edits = edits;
    edits->corrected = 0;
    edits->are_few = walk(self) && edits->corrected <= MOST_CORRECTED;
    free(self);
    return vd_buffer_status(instructions);
}
