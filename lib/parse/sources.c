#include "parse/sources.h"

#include <stdlib.h>

#define SMALLEST_PAGE_BITS 6
#define MOST_PAGES_BITS 20
/* How many pages on each side of a segment are looked through for leftovers. */
#define PAGES_IN_REACH (1 << 17)

vdiff_status vd_leftovers_find(vd_leftovers *leftovers, uint64_t old_size, const vd_span *spans,
                               size_t count)
{
    const unsigned bits = vd_max32(vd_bit_width(old_size >> MOST_PAGES_BITS), SMALLEST_PAGE_BITS);
    const size_t page_count = (size_t)(old_size >> bits) + 1;
    *leftovers = (vd_leftovers){old_size, bits, page_count, calloc(page_count, 1)};
    if (leftovers->used == NULL)
        return VDIFF_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        const uint64_t half = UINT64_C(1) << (bits - 1);
        const size_t first = (size_t)((spans[i].address + half) >> bits);
        const size_t end = (size_t)((spans[i].address + spans[i].length + half) >> bits);
        memset(leftovers->used + first, 1, end - first);
    }
    return VDIFF_OK;
}

void vd_leftovers_free(vd_leftovers *leftovers)
{
    free(leftovers->used);
    leftovers->used = NULL;
}

typedef struct choice {
    vd_buffer *extents;
    uint64_t old_size;
    uint64_t budget;
} choice;

static void choose(choice *chosen, int64_t start, int64_t end)
{
    vd_extent extent = {start > 0 ? (uint64_t)start : 0,
                        vd_min64(end > 0 ? (uint64_t)end : 0, chosen->old_size)};
    if (chosen->extents->size > 0) {
        const vd_extent *const last =
            VD_ITEMS(chosen->extents, vd_extent) + VD_ITEM_COUNT(chosen->extents, vd_extent) - 1;
        if (extent.start >= last->start)
            extent.start = vd_max64(extent.start, last->end);
    }
    extent.end = vd_min64(extent.end, extent.start + chosen->budget);
    if (extent.start >= extent.end)
        return;
    chosen->budget -= extent.end - extent.start;
    vd_buffer_put(chosen->extents, &extent, sizeof extent);
}

/* What each gap stands in place of, on the diagonals before and after it, and a margin. */
static void choose_beside_gaps(choice *chosen, const vd_plan *plan, uint64_t position)
{
    const vd_planned_span *const spans = VD_ITEMS(&plan->spans, vd_planned_span);
    const size_t span_count = VD_ITEM_COUNT(&plan->spans, vd_planned_span);
    const size_t gap_count = VD_ITEM_COUNT(&plan->gaps, vd_extent);
    /* In sixteenths of a byte for each byte of a gap; half of the budget stays for the leftovers.
     */
    const uint64_t share = chosen->budget / 2 * 16 / (plan->gap_size + 16 * gap_count);
    size_t before = 0;
    for (size_t i = 0; i < gap_count && span_count > 0; i++) {
        const vd_extent gap = VD_ITEMS(&plan->gaps, vd_extent)[i];
        while (before + 1 < span_count && position + spans[before + 1].start <= gap.start)
            before++;
        size_t after = before;
        while (after + 1 < span_count && position + spans[after].end <= gap.end)
            after++;
        const int64_t reach = (int64_t)((gap.end - gap.start + 16) * share / 64);
        const int64_t left = (int64_t)(gap.start + spans[before].offset);
        const int64_t right = (int64_t)(gap.end + spans[after].offset);
        choose(chosen, left - reach, left + reach);
        choose(chosen, right - reach, right + reach);
    }
}

static void choose_leftovers(choice *chosen, const vd_leftovers *leftovers, uint64_t address)
{
    const size_t centre = vd_min_size(address >> leftovers->page_bits, leftovers->page_count - 1);
    const uint64_t wanted = chosen->budget >> leftovers->page_bits;
    size_t low = centre;
    size_t high = centre;
    for (size_t found = 0, reach = 0;
         found < wanted && reach < PAGES_IN_REACH + wanted && high - low < leftovers->page_count;
         reach++) {
        if (low > 0)
            found += !leftovers->used[--low];
        if (high < leftovers->page_count)
            found += !leftovers->used[high++];
    }
    while (low < high) {
        const uint8_t *const start = memchr(leftovers->used + low, 0, high - low);
        if (start == NULL)
            return;
        const size_t first = (size_t)(start - leftovers->used);
        const uint8_t *const end = memchr(start, 1, high - first);
        low = end != NULL ? (size_t)(end - leftovers->used) : high;
        choose(chosen, (int64_t)first << leftovers->page_bits,
               (int64_t)low << leftovers->page_bits);
    }
}

static int compare_starts(const void *a, const void *b)
{
    const uint64_t first = ((const vd_extent *)a)->start;
    const uint64_t second = ((const vd_extent *)b)->start;
    return (first > second) - (first < second);
}

void vd_extents_sort_and_merge(vd_buffer *list)
{
    vd_extent *const extents = VD_ITEMS(list, vd_extent);
    const size_t count = VD_ITEM_COUNT(list, vd_extent);
    if (count == 0)
        return;
    qsort(extents, count, sizeof *extents, compare_starts);
    size_t last = 0;
    for (size_t i = 1; i < count; i++) {
        if (extents[i].start <= extents[last].end)
            extents[last].end = vd_max64(extents[last].end, extents[i].end);
        else
            extents[++last] = extents[i];
    }
    list->size = (last + 1) * sizeof *extents;
}

void vd_choose_source(const vd_leftovers *leftovers, const vd_plan *plan, uint64_t position,
                      uint64_t usual_address, uint64_t budget, vd_buffer *extents)
{
    choice chosen = {extents, leftovers->old_size, budget};
    extents->size = 0;
    if (leftovers->old_size <= budget) {
        choose(&chosen, 0, (int64_t)leftovers->old_size);
        return;
    }
    choose_beside_gaps(&chosen, plan, position);
    if (plan->spans.size > 0) {
        const vd_planned_span *const middle = VD_ITEMS(&plan->spans, vd_planned_span) +
                                              VD_ITEM_COUNT(&plan->spans, vd_planned_span) / 2;
        usual_address = position + middle->start + middle->offset;
    }
    choose_leftovers(&chosen, leftovers, usual_address);
    vd_extents_sort_and_merge(extents);
}

void vd_choose_history(const vd_span *spans, size_t count, vd_extent within, uint64_t budget,
                       vd_buffer *extents)
{
    size_t next = vd_span_after(spans, count, within.end);
    uint64_t end = next < count ? vd_min64(spans[next].position, within.end) : within.end;
    extents->size = 0;
    while (budget > 0 && end > within.start) {
        const uint64_t span_end = next > 0 ? spans[next - 1].position + spans[next - 1].length : 0;
        const vd_extent extent = {
            vd_max64(vd_max64(span_end, within.start), vd_saturating_sub(end, budget)), end};
        if (extent.start < end) {
            vd_buffer_put(extents, &extent, sizeof extent);
            budget -= end - extent.start;
        }
        end = next > 0 ? spans[--next].position : 0;
    }
    vd_extents_sort_and_merge(extents);
}
