#include "diff/splice.h"

/* Rough prices in bits. They only have to tell clear gains from losses. */
#define LITERAL_BITS 4
#define CORRECTION_BITS 6
#define INSTRUCTION_BITS 18
#define NEW_DISTANCE_BITS 48
#define SAME_DISTANCE_BITS 16
/* What is left of a copy after a cut is inserted, if it is shorter than this. */
#define SHORTEST_REMNANT 4

/* A place in a segment's instructions. Offsets count from the segment's start. */
typedef struct walker {
    const vd_segment *segment;
    size_t index;
    size_t start; /* of that instruction */
    size_t at;
} walker;

/* Passes over the next instruction, or as much of it as lies before `end`, and returns that. */
static vd_instruction step(walker *self, size_t end)
{
    const vd_instruction *const whole = &self->segment->instructions[self->index];
    const size_t whole_end = self->start + (size_t)whole->length;
    vd_instruction piece = {whole->address + (self->at - self->start),
                            vd_min_size(whole_end, end) - self->at, whole->kind};
    if (piece.kind == VDIFF_INSERT ||
        (piece.length < whole->length && piece.length < SHORTEST_REMNANT))
        piece = (vd_instruction){0, piece.length, VDIFF_INSERT};
    self->at += (size_t)piece.length;
    if (self->at == whole_end) {
        self->index++;
        self->start = whole_end;
    }
    return piece;
}

/* Walks to `end`, and adds the instructions to `list` unless that is NULL. */
static void walk(walker *self, size_t end, vd_buffer *list)
{
    while (self->at < end) {
        const vd_instruction piece = step(self, end);
        if (list != NULL)
            vd_instructions_add(list, piece, UINT64_MAX);
    }
}

/* Whether the parser's instructions from here to `end` cost more than `price`. */
static bool costs_more(walker from, size_t end, uint64_t price)
{
    const vd_segment *const segment = from.segment;
    uint64_t cost = 0;
    for (bool first = true; from.at < end && cost <= price; first = false) {
        const size_t start = from.at;
        const vd_instruction piece = step(&from, end);
        if (piece.kind == VDIFF_INSERT)
            cost += piece.length * LITERAL_BITS;
        else if (!first)
            cost += INSTRUCTION_BITS;
        for (size_t i = start; piece.kind == VDIFF_MEND && i < from.at && cost <= price; i++)
            cost += segment->base[i] != segment->target[i] ? CORRECTION_BITS : 0;
    }
    return cost > price;
}

/* Where the bytes from `at` stop being the same as `distance` before, or stop differing. */
static size_t end_of_run(vd_splicer *self, const vd_segment *segment, uint64_t distance, size_t at,
                         size_t end, bool same)
{
    const uint64_t first = segment->position - distance;
    if (same)
        return at + vd_cache_common_prefix(&self->new_version, first + at, segment->target + at,
                                           end - at);
    while (at < end &&
           segment->target[at] != *vd_cache_view(&self->new_version, (int64_t)(first + at), 1))
        at++;
    return at;
}

/* `kept` has passed what is in the new list, and `ahead` goes ahead of it. */
static void splice_repeat(vd_splicer *self, const vd_repeat *repeat, walker *kept, walker *ahead)
{
    const vd_segment *const segment = kept->segment;
    const size_t end = vd_min_size(repeat->end - segment->position, segment->size);
    for (size_t at = (size_t)vd_saturating_sub(repeat->start, segment->position); at < end;) {
        const size_t start = end_of_run(self, segment, repeat->distance, at, end, false);
        at = end_of_run(self, segment, repeat->distance, start, end, true);
        if (self->new_version.status != VDIFF_OK)
            return;
        walk(ahead, start, NULL);
        if (!costs_more(*ahead, at,
                        repeat->distance == self->last_distance ? SAME_DISTANCE_BITS
                                                                : NEW_DISTANCE_BITS))
            continue;
        walk(kept, start, &self->spliced);
        walk(kept, at, NULL);
        const vd_instruction copy = {segment->position + start - repeat->distance, at - start,
                                     VDIFF_COPY_TARGET};
        vd_instructions_add(&self->spliced, copy, UINT64_MAX);
        self->last_distance = repeat->distance;
    }
}

static vdiff_status splice_repeats(vd_splicer *self, vd_segment *segment)
{
    const vd_repeat *const repeats = VD_ITEMS(&self->lookahead->repeats, vd_repeat);
    const size_t count = VD_ITEM_COUNT(&self->lookahead->repeats, vd_repeat);
    const uint64_t end = segment->position + segment->size;
    while (self->next_repeat < count && repeats[self->next_repeat].end <= segment->position)
        self->next_repeat++;
    if (self->next_repeat == count || repeats[self->next_repeat].start >= end)
        return VDIFF_OK;
    if (self->new_version.input == NULL)
        VD_TRY(vd_cache_open(&self->new_version, self->lookahead->intake->new_version.input));
    walker kept = {.segment = segment};
    walker ahead = kept;
    self->spliced.size = 0;
    for (size_t i = self->next_repeat; i < count && repeats[i].start < end; i++)
        splice_repeat(self, &repeats[i], &kept, &ahead);
    walk(&kept, segment->size, &self->spliced);
    segment->instructions = VD_ITEMS(&self->spliced, vd_instruction);
    segment->count = VD_ITEM_COUNT(&self->spliced, vd_instruction);
    VD_TRY(self->new_version.status);
    return vd_buffer_status(&self->spliced);
}

/* Writes what is still unwritten of the segment before `position`. */
static vdiff_status write_until(vd_splicer *self, walker *place, uint64_t position)
{
    const vd_segment *const segment = place->segment;
    if (position <= self->written)
        return VDIFF_OK;
    const size_t start = (size_t)(self->written - segment->position);
    const size_t end = (size_t)(position - segment->position);
    self->written = position;
    if (end - start == segment->size)
        return self->format->write(self->writer, segment);
    self->slice.size = 0;
    walk(place, start, NULL);
    walk(place, end, &self->slice);
    VD_TRY(vd_buffer_status(&self->slice));
    const vd_segment slice = {segment->position + start,
                              end - start,
                              segment->target + start,
                              segment->base + start,
                              VD_ITEMS(&self->slice, vd_instruction),
                              VD_ITEM_COUNT(&self->slice, vd_instruction)};
    return self->format->write(self->writer, &slice);
}

vdiff_status vd_splice_and_write(vd_splicer *splicer, const vd_segment *segment)
{
    const vd_buffer *const runs = &splicer->lookahead->hash_runs;
    const uint64_t end = segment->position + segment->size;
    vd_segment spliced = *segment;
    walker place = {.segment = &spliced};
    VD_TRY(splice_repeats(splicer, &spliced));
    splicer->written = vd_max64(splicer->written, segment->position);
    for (; splicer->next_hash_run < VD_ITEM_COUNT(runs, vd_hash_run); splicer->next_hash_run++) {
        const vd_hash_run *const run = &VD_ITEMS(runs, vd_hash_run)[splicer->next_hash_run];
        if (run->position >= end)
            break;
        VD_TRY(write_until(splicer, &place, run->position));
        VD_TRY(splicer->format->write_hash(splicer->writer, run->address, run->length));
        splicer->written = run->position + run->length;
    }
    return write_until(splicer, &place, end);
}

void vd_splicer_free(vd_splicer *splicer)
{
    vd_cache_close(&splicer->new_version);
    vd_buffer_free(&splicer->spliced);
    vd_buffer_free(&splicer->slice);
}
