/* The diff driver. NEW is taken in parts, so that memory is bounded at any size; each is aligned,
 * given a shift map, parsed and written. Where the format can use a lookahead, all parts are
 * aligned first. Long runs of zeros lie between the parts, and are written without being read. */
#include "diff/diff.h"

#include "diff/aligning.h"
#include "diff/parts.h"
#include "diff/record.h"
#include "diff/splice.h"
#include "shift/fit/fit.h"

/* A shorter copy says little about where a diagonal lies. */
#define SHORTEST_SEED 8
/* Progress counts each byte this many times when a shift map is fitted to it. */
#define FITTING_WEIGHT 3
/* A smaller NEW has nothing to gain from a lookahead. */
#define LEAST_LOOKAHEAD_SIZE (32 * VD_KIB)

typedef struct differ {
    const vd_diff_params *request;
    const vd_format_writer *format;
    vd_writer_params params;
    vd_strategy strategy;
    vd_record_diff record;
    vd_intake intake;
    void *writer;
    vd_buffer seeds;
    vd_buffer spans;
    vd_shift_map *map;
    vd_aligned_parts aligned;
    vd_lookahead lookahead;
    vd_splicer splicer;
    vd_instruction last; /* that was parsed */
} differ;

static vd_parse_job describe_job(const differ *self, vd_extent part)
{
    const vd_level *const level = &self->strategy.level;
    return (vd_parse_job){
        .format = self->format,
        .params = &self->params,
        .limits = self->strategy.limits,
        .parse = level->parse,
        .finder = vd_finder_for(level->matcher),
        .search = level->search,
        .scope = level->scope,
        .anchors = level->anchors_in_gaps && self->strategy.anchored ? &self->intake.anchors : NULL,
        .spans = VD_ITEMS(&self->spans, vd_span),
        .span_count = VD_ITEM_COUNT(&self->spans, vd_span),
        .spans_start = part.start,
        .map = self->map,
    };
}

static vdiff_status keep_seeds(void *user, const vd_segment *segment)
{
    differ *const self = user;
    uint64_t position = segment->position;
    for (size_t i = 0; i < segment->count; i++) {
        const vd_instruction *const copy = &segment->instructions[i];
        const vd_span seed = {position, copy->address, (uint32_t)copy->length, 0};
        if (copy->kind == VDIFF_COPY_SOURCE && copy->length >= SHORTEST_SEED &&
            VD_ITEM_COUNT(&self->seeds, vd_span) < self->strategy.most_spans)
            vd_buffer_put(&self->seeds, &seed, sizeof seed);
        position += copy->length;
    }
    return vd_buffer_status(&self->seeds);
}

static vdiff_status find_seeds(differ *self, vd_extent *part)
{
    vd_parse_job job = describe_job(self, *part);
    job.parse = VDIFF_PARSE_GREEDY;
    job.limits = (vd_limits){
        .source_copies = true, .shortest_copy = 4, .longest_copy = UINT64_MAX, .history = 1};
    job.search.shortest = job.limits.shortest_copy;
    part->end = vd_min64(part->end, part->start + self->strategy.most_spans * 64);
    return vd_parse_part(&self->intake, &job, *part, keep_seeds, self);
}

static bool allows(const differ *self, vd_extension extension)
{
    return self->format->allows != NULL && self->format->allows(self->writer, extension);
}

static vdiff_status fit_shift_map(differ *self, vd_extent part, unsigned effort)
{
    const vd_fit_params params = {.old_version = self->intake.old_version.input,
                                  .new_version = self->intake.new_version.input,
                                  .spans = VD_ITEMS(&self->spans, vd_span),
                                  .span_count = VD_ITEM_COUNT(&self->spans, vd_span),
                                  .effort = effort,
                                  .memory = self->strategy.work_memory,
                                  .work = (uint32_t)(part.end - part.start) * FITTING_WEIGHT,
                                  .wide = allows(self, VD_EXTENSION_WIDE_SHIFTS)};
    vd_shift_free(self->map);
    self->map = NULL;
    return vd_shift_fit_map(&params, &self->map);
}

/* With the references predicted, true diagonals stand out from chance ones. */
static vdiff_status realign(differ *self, vd_extent *part)
{
    const vd_buffer first_spans = self->spans;
    self->spans = self->seeds;
    self->seeds = first_spans;
    return vd_align_part(&self->intake, &self->seeds, self->map, part, &self->spans);
}

static vdiff_status find_shift_map(differ *self, vd_extent *part)
{
    const vd_level *const level = &self->strategy.level;
    if (!level->realigns)
        return fit_shift_map(self, *part, level->shift_effort);
    VD_TRY(fit_shift_map(self, *part, level->shift_effort - 1U));
    if (self->map == NULL)
        return vd_progress(self->params.context, (part->end - part->start) * (1 + FITTING_WEIGHT));
    VD_TRY(realign(self, part));
    return fit_shift_map(self, *part, level->shift_effort);
}

/* How many times progress counts a byte of NEW: in the intake, and then in diff_part(). */
static uint64_t work_per_byte(const vd_strategy *strategy)
{
    uint64_t work = 1 + VD_PARSING_WEIGHT;
    if (strategy->seeded)
        work += VD_PARSING_WEIGHT;
    if (strategy->anchored || strategy->seeded)
        work += 1;
    if (strategy->level.shift_effort > 0)
        work += strategy->level.realigns ? 2 * FITTING_WEIGHT + 1 : FITTING_WEIGHT;
    return work;
}

static vdiff_status write_segment(void *user, const vd_segment *parsed)
{
    differ *const self = user;
    vd_segment segment = *parsed;
    self->last = segment.instructions[segment.count - 1];
    if (self->request->filter != NULL)
        VD_TRY(self->request->filter(self->request->filter_user, &segment));
    if (self->request->watcher != NULL)
        VD_TRY(self->request->watcher->see_segment(self->request->watcher->user, &segment));
    return vd_splice_and_write(&self->splicer, &segment);
}

/* Sets the spans, and may lower the end of the part. */
static vdiff_status align_part(differ *self, vd_extent *part)
{
    const vd_strategy *const strategy = &self->strategy;
    self->seeds.size = 0;
    self->spans.size = 0;
    if (strategy->seeded)
        VD_TRY(find_seeds(self, part));
    if (strategy->anchored || strategy->seeded)
        VD_TRY(vd_align_part(&self->intake, &self->seeds, NULL, part, &self->spans));
    return VDIFF_OK;
}

/* Aligns every part, and keeps the spans of the first ones, as far as there is room. */
static vdiff_status look_ahead(differ *self)
{
    vd_lookahead *const lookahead = &self->lookahead;
    *lookahead =
        (vd_lookahead){.intake = &self->intake,
                       .may_hash = allows(self, VD_EXTENSION_HASHES),
                       .may_copy_far = allows(self, VD_EXTENSION_FAR_COPIES),
                       .may_use_files = self->params.options->in_place_spare == VDIFF_UNKNOWN};
    VD_TRY(vd_lookahead_start(lookahead));
    for (vd_extent part = vd_part_after(&self->intake, 0); part.start < part.end;
         part = vd_part_after(&self->intake, part.end)) {
        VD_TRY(align_part(self, &part));
        VD_TRY(vd_lookahead_add(lookahead, part, &self->spans));
        VD_TRY(vd_aligned_parts_offer(&self->aligned, part, &self->spans,
                                      self->strategy.most_spans / 2));
    }
    VD_TRY(vd_lookahead_finish(lookahead));
    if (lookahead->lookback.ranges.size == 0 && lookahead->lookback.trees.size == 0)
        return VDIFF_OK;
    return self->format->write_lookback(self->writer, &lookahead->lookback);
}

static vdiff_status diff_part(differ *self, vd_extent *part)
{
    if (!vd_aligned_parts_take(&self->aligned, part, &self->spans))
        VD_TRY(align_part(self, part));
    if (self->strategy.level.shift_effort > 0) {
        VD_TRY(find_shift_map(self, part));
        VD_TRY(self->format->write_shift_map(self->writer, self->map));
    }
    const vd_parse_job job = describe_job(self, *part);
    return vd_parse_part(&self->intake, &job, *part, write_segment, self);
}

static vdiff_status open_writer(differ *self)
{
    VD_TRY(self->format->open(&self->params, &self->writer));
    self->splicer =
        (vd_splicer){.lookahead = &self->lookahead, .format = self->format, .writer = self->writer};
    return VDIFF_OK;
}

static vdiff_status write_record(differ *self)
{
    const vd_segment *const segment = &self->record.segment;
    vd_progress_expect(self->params.context, segment->size);
    VD_TRY(open_writer(self));
    VD_TRY(write_segment(self, segment));
    return vd_progress(self->params.context, segment->size);
}

static vdiff_status diff_parts(differ *self)
{
    vd_writer_params *const params = &self->params;
    vd_progress_expect(params->context, params->old_version->size + work_per_byte(&self->strategy) *
                                                                        params->new_version->size);
    const bool looks_ahead =
        self->format->allows != NULL && vd_copies_freely(&self->strategy.limits) &&
        self->strategy.level.looks_ahead && params->options->matcher == VDIFF_MATCHER_AUTO &&
        params->new_version->size >= LEAST_LOOKAHEAD_SIZE;
    VD_TRY(vd_intake_open(&self->intake, &self->strategy, params, looks_ahead,
                          self->request->watcher));
    params->old_version = self->intake.old_version.input;
    if (params->limits.preset_size == 0)
        params->new_version = self->intake.new_version.input;
    VD_TRY(open_writer(self));
    if (looks_ahead)
        VD_TRY(look_ahead(self));
    for (uint64_t position = params->limits.preset_size;
         position < self->intake.new_version.input->size;) {
        vd_extent part = vd_part_after(&self->intake, position);
        if (position < part.start)
            VD_TRY(vd_deliver_zeros(&self->intake, (vd_extent){position, part.start}, self->last,
                                    work_per_byte(&self->strategy) - 1, write_segment, self));
        if (part.start < part.end)
            VD_TRY(diff_part(self, &part));
        position = part.end;
    }
    return VDIFF_OK;
}

static vdiff_status run(differ *self)
{
    VD_TRY(vd_strategy_make(self->format, &self->params, &self->strategy));
    VD_TRY(vd_record_diff_try(&self->record, &self->strategy, &self->params));
    VD_TRY(self->record.segment.count > 0 ? write_record(self) : diff_parts(self));
    return self->format->finish(self->writer);
}

vdiff_status vd_diff(const vd_diff_params *params, vd_facts *facts)
{
    differ self = {
        .request = params,
        .format = vd_format_writer_for(params->options->format),
        .params = {.context = params->context,
                   .options = params->options,
                   .facts = facts,
                   .old_version = params->old_version,
                   .new_version = params->new_version,
                   .patch = params->patch},
    };
    vd_facts_clear(facts);
    facts->format = params->options->format;
    facts->is_directory = 0;
    facts->needs_release = VDIFF_RELEASE_1_0;
    facts->temporary_space = 0;
    facts->old_version.size = params->old_version->size;
    facts->new_version.size = params->new_version->size;
    const vdiff_status status = run(&self);
    facts->patch_size = params->patch->size;
    if (self.writer != NULL)
        self.format->close(self.writer);
    vd_shift_free(self.map);
    vd_buffer_free(&self.seeds);
    vd_buffer_free(&self.spans);
    vd_aligned_parts_free(&self.aligned);
    vd_splicer_free(&self.splicer);
    vd_lookahead_free(&self.lookahead);
    vd_intake_close(&self.intake);
    vd_record_diff_free(&self.record);
    return status;
}
