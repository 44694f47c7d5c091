#include "shift/fit/pages.h"

#define PAGE_SLOTS (VD_PAGE / 4)

/* Counts `weight` for the slots above the place `from`, up to `to`, as differences. */
static void weigh_slots(int32_t *differences, uint32_t from, uint32_t to, int32_t weight)
{
    const uint32_t first = from % VD_PAGE / 4 + 1;
    const uint32_t last = to % VD_PAGE / 4;
    differences[first] += weight;
    differences[last + 1] -= weight;
    if (last < first)
        differences[0] += weight;
}

/* Two nearby references with the same offset in a page most likely have the same target. If their
 * page numbers agree, no page starts between them; if the later one is one less, a page does. The
 * samples were gathered under `alignment`, a phase below 4. */
static uint32_t find_page_phase(const vd_samples *samples, bool in_new, uint32_t alignment)
{
    uint32_t places[PAGE_SLOTS] = {0};
    uint32_t ways[PAGE_SLOTS] = {0};
    int32_t differences[PAGE_SLOTS + 1] = {0};
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        const uint32_t place = (in_new ? s->position : s->address) - alignment;
        const uint32_t way = (in_new ? s->new_value : s->old_value) + place % VD_PAGE;
        const size_t slot = way % VD_PAGE / 4;
        if (place - places[slot] - 4 < VD_PAGE - 4 && (ways[slot] - way) % VD_PAGE == 0 &&
            ways[slot] - way <= VD_PAGE)
            weigh_slots(differences, places[slot], place, ways[slot] == way ? -1 : 1);
        places[slot] = place;
        ways[slot] = way;
    }
    uint32_t best = 0;
    int64_t highest = INT64_MIN;
    int64_t sum = 0;
    for (uint32_t slot = 0; slot < PAGE_SLOTS; slot++) {
        sum += differences[slot];
        const int64_t score = 4 * sum + __builtin_ctz(slot | PAGE_SLOTS);
        if (score > highest) {
            highest = score;
            best = slot;
        }
    }
    return alignment + 4 * best;
}

/* What a value gains when the phase under which it was read changes. */
static uint32_t rebase(uint32_t place, uint32_t from_phase, uint32_t to_phase)
{
    return (place - from_phase) % VD_PAGE - (place - to_phase) % VD_PAGE;
}

void vd_find_page_phases(vd_samples *samples, uint32_t *old_phase, uint32_t *new_phase)
{
    if (samples->count == 0)
        return;
    const uint32_t old_alignment = *old_phase;
    const uint32_t new_alignment = samples->items[samples->count / 2].position % 4;
    for (vd_sample *s = samples->items; s < samples->items + samples->count; s++)
        s->new_value += rebase(s->position, 0, new_alignment);
    *old_phase = find_page_phase(samples, false, old_alignment);
    *new_phase = find_page_phase(samples, true, new_alignment);
    for (vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        s->old_value += rebase(s->address, old_alignment, *old_phase);
        s->new_value += rebase(s->position, new_alignment, *new_phase);
    }
}
