#include "diff/lookahead.h"

#include "shift/fit/fit.h"

#include <stdlib.h>

/* New text is full of short chance matches with OLD, which must not cut its repeats up. */
#define SHORTEST_SOLID_SPAN 512
#define SHORTEST_GAP 256
#define LARGEST_REPEAT_TABLE (32 * VD_MIB)
/* Far copies and hashes shut out older patchers, so they must cover this much of what OLD does not
 * explain. Digests do not compress, while repeats do. */
#define LEAST_FAR_SHARE 64
#define LEAST_HASH_SHARE 512
#define LEAST_FAR_BYTES (16 * VD_KIB)
#define SHORTEST_FAR_REPEAT 256
#define LEAST_RANGE_SPACING (4 * VD_KIB)

vdiff_status vd_lookahead_start(vd_lookahead *lookahead)
{
    const vd_intake *const intake = lookahead->intake;
    if (!lookahead->may_hash)
        return VDIFF_OK;
    return vd_hash_clues_follow(intake->clues, intake->new_version.input, &lookahead->tables);
}

/* Counts the bytes of a span within `table` that are the same in OLD. */
static vdiff_status count_same(const vd_intake *intake, const vd_span *span, vd_extent table,
                               uint64_t *same)
{
    const uint64_t end = vd_min64(span->position + span->length, table.end);
    for (uint64_t at = vd_max64(span->position, table.start); at < end;) {
        uint8_t old_bytes[4 * VD_KIB];
        uint8_t new_bytes[sizeof old_bytes];
        const size_t size = vd_min_size(end - at, sizeof old_bytes);
        VD_TRY(vd_input_read_at(intake->old_version.input, at - span->position + span->address,
                                old_bytes, size));
        VD_TRY(vd_input_read_at(intake->new_version.input, at, new_bytes, size));
        for (size_t i = 0; i < size; i++)
            *same += old_bytes[i] == new_bytes[i];
        at += size;
    }
    return VDIFF_OK;
}

static vdiff_status count_novel(const vd_intake *intake, vd_hash_table *table, vd_extent part,
                                const vd_span *spans, size_t count)
{
    const vd_extent within = {
        vd_max64(table->position, part.start),
        vd_min64(table->position + vd_tree_level_size(&table->tree, 0), part.end)};
    uint64_t same = 0;
    if (within.start >= within.end)
        return VDIFF_OK;
    for (size_t i = vd_span_after(spans, count, within.start);
         i < count && spans[i].position < within.end; i++)
        VD_TRY(count_same(intake, &spans[i], within, &same));
    table->novel += within.end - within.start - same;
    return VDIFF_OK;
}

static void add_gap(vd_lookahead *self, vd_extent gap)
{
    const size_t count = VD_ITEM_COUNT(&self->gaps, vd_extent);
    vd_extent *const gaps = VD_ITEMS(&self->gaps, vd_extent);
    if (gap.end - gap.start < SHORTEST_GAP)
        return;
    if (count > 0 &&
        (gaps[count - 1].end == gap.start || count >= self->intake->strategy->most_spans / 4))
        gaps[count - 1].end = gap.end;
    else
        vd_buffer_put(&self->gaps, &gap, sizeof gap);
}

vdiff_status vd_lookahead_add(vd_lookahead *lookahead, vd_extent part, const vd_buffer *spans)
{
    const vd_span *const items = VD_ITEMS(spans, vd_span);
    const size_t count = VD_ITEM_COUNT(spans, vd_span);
    uint64_t gap_start = part.start;
    lookahead->unexplained += part.end - part.start;
    for (size_t i = 0; i < count; i++) {
        lookahead->unexplained -= items[i].length - items[i].mismatches;
        if (items[i].length >= SHORTEST_SOLID_SPAN) {
            add_gap(lookahead, (vd_extent){gap_start, items[i].position});
            gap_start = items[i].position + items[i].length;
        }
    }
    add_gap(lookahead, (vd_extent){gap_start, part.end});
    for (size_t i = 0; i < VD_ITEM_COUNT(&lookahead->tables, vd_hash_table); i++)
        VD_TRY(count_novel(lookahead->intake, &VD_ITEMS(&lookahead->tables, vd_hash_table)[i], part,
                           items, count));
    return vd_buffer_status(&lookahead->gaps);
}

static vdiff_status choose_hashes(vd_lookahead *self)
{
    uint64_t novel = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&self->tables, vd_hash_table); i++)
        novel += VD_ITEMS(&self->tables, vd_hash_table)[i].novel;
    if (novel < self->unexplained / LEAST_HASH_SHARE)
        return VDIFF_OK;
    return vd_hash_runs_find(self->intake->new_version.input, &self->tables,
                             self->may_use_files ? UINT64_MAX : VD_SPOOL_IN_MEMORY,
                             &self->lookback.trees, &self->hash_runs);
}

static int compare_ranges(const void *a, const void *b)
{
    const uint64_t first = ((const vd_far_range *)a)->start;
    const uint64_t second = ((const vd_far_range *)b)->start;
    return (first > second) - (first < second);
}

/* Joins neighbours, ever further apart, until the ranges are few enough. Returns their total size.
 */
static uint64_t join_ranges(vd_buffer *list)
{
    vd_far_range *const ranges = VD_ITEMS(list, vd_far_range);
    size_t count = VD_ITEM_COUNT(list, vd_far_range);
    uint64_t spacing = LEAST_RANGE_SPACING;
    uint64_t total = 0;
    qsort(ranges, count, sizeof *ranges, compare_ranges);
    do {
        size_t last = 0;
        for (size_t i = 1; i < count; i++) {
            if (ranges[i].start <= ranges[last].end + spacing)
                ranges[last].end = vd_max64(ranges[last].end, ranges[i].end);
            else
                ranges[++last] = ranges[i];
        }
        count = last + 1;
        spacing *= 2;
    } while (count > VD_MOST_FAR_RANGES);
    list->size = count * sizeof *ranges;
    for (size_t i = 0; i < count; i++)
        total += ranges[i].end - ranges[i].start;
    return total;
}

/* Lists the ranges that the far repeats read, or drops those repeats if they do not pay. */
static vdiff_status choose_far_repeats(vd_lookahead *self)
{
    const uint64_t history = self->intake->strategy->limits.history;
    vd_repeat *const repeats = VD_ITEMS(&self->repeats, vd_repeat);
    const size_t count = VD_ITEM_COUNT(&self->repeats, vd_repeat);
    vd_buffer *const ranges = &self->lookback.ranges;
    uint64_t exact = 0;
    for (const vd_repeat *repeat = repeats; count > 0 && repeat < repeats + count; repeat++) {
        const vd_far_range range = {repeat->start - repeat->distance,
                                    repeat->end - repeat->distance};
        if (repeat->distance > history && repeat->exact >= SHORTEST_FAR_REPEAT) {
            exact += repeat->exact;
            vd_buffer_put(ranges, &range, sizeof range);
        }
    }
    VD_TRY(vd_buffer_status(ranges));
    const bool pays = self->may_copy_far &&
                      exact >= vd_max64(self->unexplained / LEAST_FAR_SHARE, LEAST_FAR_BYTES) &&
                      (join_ranges(ranges) <= VD_SPOOL_IN_MEMORY || self->may_use_files);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (repeats[i].distance <= history || (pays && repeats[i].exact >= SHORTEST_FAR_REPEAT))
            repeats[kept++] = repeats[i];
    }
    self->repeats.size = kept * sizeof *repeats;
    if (!pays)
        vd_buffer_free(ranges);
    return VDIFF_OK;
}

vdiff_status vd_lookahead_finish(vd_lookahead *lookahead)
{
    const vd_strategy *const strategy = lookahead->intake->strategy;
    VD_TRY(choose_hashes(lookahead));
    VD_TRY(vd_repeats_find(lookahead->intake->new_version.input, &lookahead->gaps,
                           vd_min_size(strategy->work_memory / 2, LARGEST_REPEAT_TABLE),
                           strategy->most_spans / 4, &lookahead->repeats));
    vd_buffer_free(&lookahead->tables);
    vd_buffer_free(&lookahead->gaps);
    return choose_far_repeats(lookahead);
}

void vd_lookahead_free(vd_lookahead *lookahead)
{
    vd_buffer_free(&lookahead->tables);
    vd_buffer_free(&lookahead->gaps);
    vd_lookback_free(&lookahead->lookback);
    vd_buffer_free(&lookahead->hash_runs);
    vd_buffer_free(&lookahead->repeats);
}
