#include "diff/parsing.h"

#include "os/threads.h"

#include <stdlib.h>

#define SLOTS_PER_WORKER 2
/* More segments keep more threads busy, but each indexes its own source and learns its own prices.
 */
#define WANTED_SEGMENTS 6
#define LEAST_GAP_PER_SEGMENT (64 * VD_KIB)
#define SEARCHED_PER_SPAN 96
#define SEARCHED_PER_MISMATCH 4
#define HALF_WEIGHT (VD_PARSING_WEIGHT / 2)

typedef struct pass {
    const vd_intake *intake;
    vd_parse_job job;
    vd_buffer segments; /* of vd_extent */
    vd_workspace *workspaces;
    vd_parsed *results;
    size_t slots;
    vd_deliver_fn deliver;
    void *user;
    /* Of the part: what is outside the spans, and the progress that it stands for. */
    uint64_t gaps_left;
    uint64_t gap_work_left;
} pass;

static uint64_t gap_size_in(const vd_parse_job *job, vd_extent extent)
{
    uint64_t size = extent.end - extent.start;
    for (size_t i = vd_span_after(job->spans, job->span_count, extent.start);
         i < job->span_count && job->spans[i].position < extent.end; i++) {
        const vd_span *const span = &job->spans[i];
        size -= vd_min64(span->position + span->length, extent.end) -
                vd_max64(span->position, extent.start);
    }
    return size;
}

/* Where a segment from `start` has `gap_size` bytes outside the spans, or else `limit`. */
static uint64_t end_after_gaps(const vd_parse_job *job, uint64_t start, uint64_t limit,
                               uint64_t gap_size)
{
    uint64_t at = start;
    for (size_t i = vd_span_after(job->spans, job->span_count, start);
         i < job->span_count && at < limit; i++) {
        const uint64_t gap = vd_saturating_sub(job->spans[i].position, at);
        if (gap >= gap_size)
            return vd_min64(gap < 2 * gap_size ? at + gap : at + gap_size, limit);
        gap_size -= gap;
        at = job->spans[i].position + job->spans[i].length;
    }
    return vd_min64(at + gap_size, limit);
}

static vdiff_status cut_segments(pass *self, vd_extent part)
{
    const vd_parse_job *const job = &self->job;
    const vd_strategy *const strategy = self->intake->strategy;
    /* Indexing all of OLD, or much history, is worth doing only for a large segment. */
    const bool shown_all = job->scope.source_per_gap_byte == UINT32_MAX;
    const uint64_t share =
        shown_all ? UINT32_MAX
                  : vd_max64(self->gaps_left / WANTED_SEGMENTS + 1, LEAST_GAP_PER_SEGMENT);
    for (vd_extent segment = {0, part.start}; segment.end < part.end;) {
        segment.start = segment.end;
        uint64_t limit = vd_min64(segment.start + strategy->segment_size, part.end);
        if (job->limits.window > 0)
            limit = vd_min64(limit, (segment.start | (job->limits.window - 1)) + 1);
        segment.end = end_after_gaps(job, segment.start, limit, share);
        vd_buffer_put(&self->segments, &segment, sizeof segment);
    }
    return vd_buffer_status(&self->segments);
}

static vdiff_status parse_segment(void *user, size_t task, unsigned worker)
{
    pass *const self = user;
    vd_workspace *const workspace = &self->workspaces[worker];
    if (workspace->old_version.input == NULL) {
        VD_TRY(vd_cache_open(&workspace->old_version, self->intake->old_version.input));
        VD_TRY(vd_cache_open(&workspace->new_version, self->intake->new_version.input));
    }
    return vd_parse_segment(&self->job, VD_ITEMS(&self->segments, vd_extent)[task], workspace,
                            &self->results[task % self->slots]);
}

/* Half of the progress goes by the bytes, and half by the gaps, where the searching is. */
static vdiff_status count_work(pass *self, vd_extent segment)
{
    const uint64_t gaps = gap_size_in(&self->job, segment);
    const uint64_t gap_work = gaps == self->gaps_left
                                  ? self->gap_work_left
                                  : self->gap_work_left * gaps / self->gaps_left;
    self->gaps_left -= gaps;
    self->gap_work_left -= gap_work;
    return vd_progress(self->job.params->context,
                       (segment.end - segment.start) * HALF_WEIGHT + gap_work);
}

static vdiff_status deliver_segment(void *user, size_t task, unsigned worker)
{
    pass *const self = user;
    const vd_segment *const segment = &self->results[task % self->slots].segment;
    (void)worker;
    VD_TRY(self->deliver(self->user, segment));
    return count_work(self, VD_ITEMS(&self->segments, vd_extent)[task]);
}

static vdiff_status run(pass *self, vd_extent part, unsigned threads)
{
    if (self->workspaces == NULL || self->results == NULL)
        return VDIFF_ERROR_MEMORY;
    VD_TRY(cut_segments(self, part));
    const vdiff_status status = vd_pipeline(threads, VD_ITEM_COUNT(&self->segments, vd_extent),
                                            self->slots, parse_segment, deliver_segment, self);
    for (size_t i = 0; i < threads; i++)
        vd_workspace_free(&self->workspaces[i]);
    for (size_t i = 0; i < self->slots; i++)
        vd_parsed_free(&self->results[i]);
    return status;
}

/* In text and data the lazy parser keeps chance diagonals that hide the repeats within NEW. The
 * optimal one weighs them, but searches around every span and mismatch as well as in the gaps. */
static bool optimal_is_quick(const vd_parse_job *job, vd_extent part, unsigned within)
{
    if (within == 0 || job->map != NULL || part.end - part.start < LEAST_GAP_PER_SEGMENT)
        return false;
    uint64_t searched = gap_size_in(job, part);
    for (size_t i = 0; i < job->span_count; i++)
        searched += SEARCHED_PER_SPAN + (uint64_t)job->spans[i].mismatches * SEARCHED_PER_MISMATCH;
    return searched * within <= part.end - part.start;
}

/* Keeps within the job's own scope, for which the memory was shared out. */
static vd_parse_job job_for_noise(vd_parse_job job, const vd_level *quick)
{
    job.parse = quick->parse;
    job.finder = vd_finder_for(quick->matcher);
    job.search = quick->search;
    job.search.shortest = vd_max32(job.search.shortest, job.limits.shortest_copy);
    job.scope.most_source = vd_min32(job.scope.most_source, quick->scope.most_source);
    job.scope.history = vd_min32(job.scope.history, quick->scope.history);
    return job;
}

vdiff_status vd_parse_part(const vd_intake *intake, const vd_parse_job *job, vd_extent part,
                           vd_deliver_fn deliver, void *user)
{
    const unsigned threads = intake->strategy->parsers;
    const size_t slots = threads > 1 ? (size_t)threads * SLOTS_PER_WORKER : 1;
    vd_leftovers leftovers;
    VD_TRY(vd_leftovers_find(&leftovers, intake->old_version.input->size, job->spans,
                             job->span_count));
    pass self = {.intake = intake,
                 .job = *job,
                 .workspaces = calloc(threads, sizeof(vd_workspace)),
                 .results = calloc(slots, sizeof(vd_parsed)),
                 .slots = slots,
                 .deliver = deliver,
                 .user = user,
                 .gaps_left = gap_size_in(job, part),
                 .gap_work_left = (part.end - part.start) * HALF_WEIGHT};
    const vd_level *const level = &intake->strategy->level;
    vd_parse_job for_noise;
    self.job.leftovers = &leftovers;
    self.job.cut_prices = level->cut_prices;
    if (job->parse == VDIFF_PARSE_LAZY && optimal_is_quick(job, part, level->optimal_within)) {
        self.job.parse = VDIFF_PARSE_OPTIMAL;
        self.job.search.nice_length = VD_PRICED_LENGTHS;
        self.job.anchors = intake->strategy->anchored ? &intake->anchors : NULL;
    }
    if (level->noise_level != 0) {
        for_noise = job_for_noise(self.job, vd_level_for(level->noise_level));
        self.job.for_noise = &for_noise;
    }
    const vdiff_status status = run(&self, part, threads);
    free(self.workspaces);
    free(self.results);
    vd_buffer_free(&self.segments);
    vd_leftovers_free(&leftovers);
    return status;
}
