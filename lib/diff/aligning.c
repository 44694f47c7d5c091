#include "diff/aligning.h"

#include "os/threads.h"

#include <stdatomic.h>
#include <stdlib.h>

#define STRETCH_SIZE (512 * VD_KIB)
#define WORKER_MEMORY (VD_CACHE_MEMORY + 8 * STRETCH_SIZE)
#define COMPARED_SIZE 1024
#define SLOTS_PER_WORKER 4

typedef struct worker_tools {
    vd_cache old_version;
    vd_region new_bytes;
    vd_buffer scratch;
} worker_tools;

typedef struct pass {
    const vd_intake *intake;
    const vd_shift_map *map;
    vd_seeding seeding;
    vd_extent part;
    worker_tools *tools;
    vd_buffer *results;
    size_t slots;
    vd_buffer *spans;
    uint64_t aligned_to;
    atomic_bool full;
} pass;

static vd_extent stretch_of(const pass *self, size_t task)
{
    const uint64_t start = self->part.start + (uint64_t)task * STRETCH_SIZE;
    return (vd_extent){start, vd_min64(start + STRETCH_SIZE, self->part.end)};
}

static vdiff_status view_stretch(const pass *self, size_t task, worker_tools *tools,
                                 vd_stretch *stretch)
{
    vdiff_input *const new_version = self->intake->new_version.input;
    const vd_extent extent = stretch_of(self, task);
    const uint32_t size = (uint32_t)(extent.end - extent.start);
    if (tools->old_version.input == NULL)
        VD_TRY(vd_cache_open(&tools->old_version, self->intake->old_version.input));
    const uint8_t *bytes;
    VD_TRY(vd_input_view(new_version, (int64_t)extent.start - VD_STRETCH_MARGIN,
                         size + (size_t)2 * VD_STRETCH_MARGIN, &tools->new_bytes, &bytes));
    *stretch = (vd_stretch){new_version->context->cpu, &tools->old_version, self->map,
                            bytes + VD_STRETCH_MARGIN, extent.start,        size};
    return VDIFF_OK;
}

static vdiff_status align_from(pass *self, size_t task, worker_tools *tools,
                               const vd_stretch *stretch, uint64_t start_offset)
{
    vd_buffer *const spans = &self->results[task % self->slots];
    vd_seeding seeding = self->seeding;
    seeding.start_offset = start_offset;
    spans->size = 0;
    return vd_align(stretch, &seeding, &self->intake->strategy->level.align, &tools->scratch,
                    spans);
}

static vdiff_status align_stretch(void *user, size_t task, unsigned worker)
{
    pass *const self = user;
    vd_stretch stretch;
    if (atomic_load(&self->full))
        return VDIFF_OK;
    VD_TRY(view_stretch(self, task, &self->tools[worker], &stretch));
    return align_from(self, task, &self->tools[worker], &stretch, 0);
}

static unsigned novel_mismatches(const vd_stretch *stretch, uint64_t offset)
{
    unsigned count = 0;
    for (uint32_t at = 0; at < vd_min32(stretch->size, COMPARED_SIZE); at += VD_STEP)
        count += vd_count_bits(vd_step_mismatches(stretch, offset, at).novel);
    return count;
}

/* Stretches are aligned apart, so one that starts inside a table whose entries all changed has no
 * anchor to find its diagonal by. It is aligned again if the diagonal that led up to it is better.
 */
static vdiff_status recover_diagonal(pass *self, size_t task, worker_tools *tools)
{
    const vd_buffer *const result = &self->results[task % self->slots];
    if (self->spans->size == 0)
        return VDIFF_OK;
    const vd_span last = VD_ITEMS(self->spans, vd_span)[VD_ITEM_COUNT(self->spans, vd_span) - 1];
    const vd_span first = result->size > 0 ? *VD_ITEMS(result, vd_span) : (vd_span){0};
    const uint64_t start = stretch_of(self, task).start;
    const uint64_t offset = last.address - last.position;
    const uint64_t found = first.address - first.position;
    if (last.position + last.length != start || last.length < COMPARED_SIZE ||
        last.mismatches == 0 || (first.position == start && found == offset))
        return VDIFF_OK;
    vd_stretch stretch;
    VD_TRY(view_stretch(self, task, tools, &stretch));
    if (novel_mismatches(&stretch, offset) >=
        vd_min32(novel_mismatches(&stretch, found), COMPARED_SIZE / 2))
        return tools->old_version.status;
    return align_from(self, task, tools, &stretch, offset);
}

/* Joins a stretch's first span to the one that it carries on, unless only one of them is exact: a
 * copy is quicker to make and to apply than a mend. */
static bool join(vd_buffer *spans, const vd_span *next)
{
    if (spans->size == 0)
        return false;
    vd_span *const last = VD_ITEMS(spans, vd_span) + VD_ITEM_COUNT(spans, vd_span) - 1;
    if (last->position + last->length != next->position ||
        last->address + last->length != next->address ||
        (last->mismatches == 0) != (next->mismatches == 0))
        return false;
    last->length += next->length;
    last->mismatches += next->mismatches;
    return true;
}

static vdiff_status keep_spans(void *user, size_t task, unsigned worker)
{
    pass *const self = user;
    const vd_buffer *const result = &self->results[task % self->slots];
    const vd_extent extent = stretch_of(self, task);
    if (atomic_load(&self->full))
        return VDIFF_OK;
    VD_TRY(recover_diagonal(self, task, &self->tools[worker]));
    if (result->size > 0) {
        const size_t joined = join(self->spans, VD_ITEMS(result, vd_span)) ? sizeof(vd_span) : 0;
        vd_buffer_put(self->spans, result->bytes + joined, result->size - joined);
    }
    VD_TRY(vd_buffer_status(self->spans));
    self->aligned_to = extent.end;
    if (VD_ITEM_COUNT(self->spans, vd_span) >= self->intake->strategy->most_spans)
        atomic_store(&self->full, true);
    return vd_progress(self->intake->new_version.input->context, extent.end - extent.start);
}

vdiff_status vd_align_part(const vd_intake *intake, const vd_buffer *seeds, const vd_shift_map *map,
                           vd_extent *part, vd_buffer *spans)
{
    const vd_strategy *const strategy = intake->strategy;
    const unsigned threads = (unsigned)vd_min64(intake->new_version.input->context->threads,
                                                strategy->work_memory / WORKER_MEMORY + 1);
    pass self = {
        .intake = intake,
        .map = map,
        .seeding = {.anchors = strategy->anchored ? &intake->anchors : NULL,
                    .seeds = VD_ITEMS(seeds, vd_span),
                    .seed_count = VD_ITEM_COUNT(seeds, vd_span),
                    .end_offset =
                        intake->old_version.input->size - intake->new_version.input->size},
        .part = *part,
        .tools = calloc(threads, sizeof(worker_tools)),
        .results = calloc((size_t)threads * SLOTS_PER_WORKER, sizeof(vd_buffer)),
        .slots = (size_t)threads * SLOTS_PER_WORKER,
        .spans = spans,
    };
    vdiff_status status = VDIFF_ERROR_MEMORY;
    spans->size = 0;
    if (self.tools != NULL && self.results != NULL) {
        const size_t count = (size_t)((part->end - part->start + STRETCH_SIZE - 1) / STRETCH_SIZE);
        status = vd_pipeline(threads, count, self.slots, align_stretch, keep_spans, &self);
        part->end = self.aligned_to;
        for (size_t i = 0; i < self.slots; i++)
            vd_buffer_free(&self.results[i]);
        for (size_t i = 0; i < threads; i++) {
            vd_cache_close(&self.tools[i].old_version);
            vd_region_free(&self.tools[i].new_bytes);
            vd_buffer_free(&self.tools[i].scratch);
        }
    }
    free(self.tools);
    free(self.results);
    return status;
}
