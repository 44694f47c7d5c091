/* A suffix array of the whole text. The longest match of a suffix is with the closest one in sorted
 * order that it may copy from, and linear passes find that for every position at the start (after
 * Charles Bloom). A search looks the answer up, then visits `depth` neighbours for nearer
 * addresses.
 *
 * It always finds the longest match, at a cost that repetitive data does not raise, and
 * `nice_length` plays no part. But it takes the most memory, sorts text that is never searched, and
 * may miss the nearest address, because sorted order says nothing about distance. */
#include "match/finders.h"
#include "match/probe.h"

#include <divsufsort.h>

enum {
    SIDES = 2 /* of a suffix, in sorted order */
};

typedef union answer {
    uint32_t neighbours[SIDES]; /* on the way to `longest` */
    vd_match longest;
} answer;

/* Positions that still lack a neighbour, in rising order, as a range of a shared array. */
typedef struct queue {
    uint32_t first;
    uint32_t end;
} queue;

typedef struct suffix {
    vd_finder_state common;
    answer *answers;  /* by position in the target */
    uint32_t *sorted; /* the position of each rank */
    uint32_t *ranks;  /* the rank of each position */
    uint32_t *shared; /* the bytes that each rank shares with the one before; 0 at both ends */
} suffix;

static uint64_t suffix_memory(uint32_t text_size)
{
    return sizeof(suffix) + ((uint64_t)text_size + 1) * (sizeof(answer) + 3 * sizeof(uint32_t));
}

/* The rank of a sweep's step; the two sides sweep in opposite directions. */
static inline uint32_t rank_at(const suffix *self, unsigned side, uint32_t step)
{
    return side == 0 ? step : self->common.text.size - 1 - step;
}

/* The position that a sweep reaches a little after `step`, whose data is worth prefetching. */
static inline uint32_t position_ahead(const suffix *self, unsigned side, uint32_t step)
{
    return self
        ->sorted[rank_at(self, side, vd_min32(step + VD_LOOKAHEAD, self->common.text.size - 1))];
}

static inline void prefetch_answer(const suffix *self, unsigned side, uint32_t step)
{
    __builtin_prefetch(&self->answers[vd_saturating_sub(position_ahead(self, side, step),
                                                        self->common.text.source_size)]);
}

/* Gives each target position the next suffix of the sweep that is earlier and in the window.
 *
 * With no window this is a stack pass: a position answers the later ones that wait, and then waits
 * itself. A window cuts the target into blocks of its size, each with a stack, and a position also
 * answers those at the bottom of the next block's that it is close enough to. */
static void find_neighbours(const suffix *self, unsigned side)
{
    const vd_text *const text = &self->common.text;
    const uint32_t size = text->size - text->source_size;
    const uint32_t window = vd_min32(text->window, size);
    for (uint32_t at = 0; at < size; at++)
        self->answers[at].neighbours[side] = window == 1 && at > 0 ? at - 1 : VD_NOWHERE;
    if (window < 2)
        return;
    /* These arrays are filled later, and blocks of two or more leave room for the queues. */
    uint32_t *const waiting = self->ranks;
    queue *const queues = (void *)self->shared;
    const uint32_t blocks = (size - 1) / window + 1;
    for (uint32_t block = 0; block < blocks; block++)
        queues[block] = (queue){block * window, block * window};
    for (uint32_t step = 0; step < text->size; step++) {
        prefetch_answer(self, side, step);
        const uint32_t at = self->sorted[rank_at(self, side, step)] - text->source_size;
        if (at >= size)
            continue;
        queue *const own = &queues[at / window];
        while (own->end > own->first && waiting[own->end - 1] > at)
            self->answers[waiting[--own->end]].neighbours[side] = at;
        waiting[own->end++] = at;
        queue *const next = own + 1;
        while (next < queues + blocks && next->first < next->end &&
               waiting[next->first] - at <= window)
            self->answers[waiting[next->first++]].neighbours[side] = at;
    }
}

/* Keeps the better neighbour. A position shares with its neighbour at least what the one before
 * did with its own, less a byte, so the comparisons add up to linear time. */
static void measure_neighbours(const suffix *self)
{
    const vd_text *const text = &self->common.text;
    uint32_t lengths[SIDES] = {0};
    for (uint32_t position = text->source_size; position < text->size; position++) {
        answer *const entry = &self->answers[position - text->source_size];
        vd_match best = {0};
        for (unsigned side = 0; side < SIDES; side++) {
            const uint32_t known = (uint32_t)vd_saturating_sub(lengths[side], 1);
            lengths[side] = 0;
            if (entry->neighbours[side] == VD_NOWHERE)
                continue;
            const uint32_t from = text->source_size + entry->neighbours[side];
            lengths[side] = vd_agreement(text, from, position, known, text->size - position);
            if (lengths[side] > best.length || (lengths[side] == best.length && from > best.from))
                best = (vd_match){from, lengths[side]};
        }
        entry->longest = best;
    }
}

/* Kasai's method, linear for the same reason. */
static void measure_ranks(const suffix *self)
{
    const vd_text *const text = &self->common.text;
    for (uint32_t rank = 0; rank < text->size; rank++) {
        __builtin_prefetch(&self->ranks[position_ahead(self, 0, rank)]);
        self->ranks[self->sorted[rank]] = rank;
    }
    uint32_t length = 0;
    for (uint32_t position = 0; position < text->size; position++) {
        const uint32_t later = self->ranks[vd_min32(position + VD_LOOKAHEAD, text->size - 1)];
        __builtin_prefetch(&self->sorted[later]);
        __builtin_prefetch(&self->shared[later]);
        const uint32_t rank = self->ranks[position];
        if (rank == 0) {
            length = 0;
        } else {
            const uint32_t other = self->sorted[rank - 1];
            length = vd_agreement(text, other, position, (uint32_t)vd_saturating_sub(length, 1),
                                  text->size - vd_max32(other, position));
        }
        self->shared[rank] = length;
    }
    self->shared[text->size] = 0;
}

/* Carries the best source suffix along a sweep. That is not always the closest, which the source's
 * end may cut short. */
static void note_source(const suffix *self, unsigned side)
{
    const vd_text *const text = &self->common.text;
    vd_match carried = {0};
    for (uint32_t step = 0; step < text->size; step++) {
        prefetch_answer(self, side, step);
        const uint32_t rank = rank_at(self, side, step);
        const uint32_t position = self->sorted[rank];
        carried.length = vd_min32(carried.length, self->shared[rank + side]);
        if (position >= text->source_size) {
            vd_match *const longest = &self->answers[position - text->source_size].longest;
            if (carried.length > longest->length)
                *longest = carried;
        } else if (vd_room(text, position) >= carried.length) {
            carried = (vd_match){position, vd_room(text, position)};
        }
    }
}

static vdiff_status suffix_start(void *workspace, const vd_text *text, const vd_search *search)
{
    suffix *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    self->answers = (void *)(self + 1);
    self->sorted = (void *)(self->answers + (text->size - text->source_size));
    self->ranks = self->sorted + text->size;
    self->shared = self->ranks + text->size;
    if (text->size == text->source_size)
        return VDIFF_OK;
    if (divsufsort(text->bytes, (saidx_t *)self->sorted, (saidx_t)text->size) != 0)
        return VDIFF_ERROR_MEMORY;
    for (unsigned side = 0; side < SIDES; side++)
        find_neighbours(self, side);
    measure_neighbours(self);
    measure_ranks(self);
    for (unsigned side = 0; side < SIDES && text->source_size > 0; side++)
        note_source(self, side);
    return VDIFF_OK;
}

/* Walks outwards from `position` in sorted order, so through ever shorter matches, and adds to
 * matches[0] each that is nearer than all before it. Returns the count. */
static size_t add_nearer(const suffix *self, uint32_t position, vd_match *matches)
{
    const vd_text *const text = &self->common.text;
    uint32_t low = self->ranks[position];
    uint32_t high = low;
    uint32_t length = matches[0].length;
    size_t count = 1;
    for (uint32_t tries = self->common.search.depth; tries > 0; tries--) {
        const uint32_t below = vd_min32(length, self->shared[low]);
        const uint32_t above = vd_min32(length, self->shared[high + 1]);
        vd_match *const last = &matches[count - 1];
        length = vd_max32(below, above);
        if (length < self->common.search.shortest || last->from == position - 1 ||
            (count == VD_MAX_MATCHES && length < last->length))
            break;
        const bool goes_down = below == above ? tries % 2 == 0 : below > above;
        const uint32_t from = self->sorted[goes_down ? --low : ++high];
        if (from <= last->from || from >= position || !vd_in_reach(text, from, position) ||
            vd_room(text, from) < length)
            continue;
        count += length < last->length;
        matches[count - 1] = (vd_match){from, length};
    }
    return count;
}

static size_t suffix_find(void *state, uint32_t position, uint32_t end,
                          vd_match matches[VD_MAX_MATCHES])
{
    const suffix *const self = state;
    vd_match falling[VD_MAX_MATCHES];
    falling[0] = self->answers[position - self->common.text.source_size].longest;
    falling[0].length = vd_min32(falling[0].length, end - position);
    if (falling[0].length < self->common.search.shortest)
        return 0;
    const size_t count = add_nearer(self, position, falling);
    for (size_t i = 0; i < count; i++)
        matches[i] = falling[count - 1 - i];
    return count;
}

const vd_finder vd_suffix_finder = {VD_LARGEST_TEXT,  suffix_memory, suffix_start,
                                    vd_index_nothing, suffix_find,   vd_index_nothing};
