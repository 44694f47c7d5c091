/* The diff driver. NEW is taken in parts, so that memory is bounded at any size; each is aligned,
 * given a shift map, parsed and written. */
#include "diff/aligning.h"
#include "diff/audition.h"
#include "diff/parsing.h"
#include "driver.h"

#define LARGEST_PART (256 * VD_MIB)
/* A shorter copy says little about where a diagonal lies. */
#define SHORTEST_SEED 8
/* Progress counts each byte this many times when a shift map is fitted to it. */
#define FITTING_WEIGHT 3

typedef struct differ {
    const vd_format *format;
    vd_commission commission;
    vd_strategy strategy;
    vd_intake intake;
    void *writer;
    vd_buffer seeds;
    vd_buffer spans;
    vd_shift_map *map;
} differ;

static vd_parse_job describe_job(const differ *self, vd_extent part)
{
    const vd_level *const level = &self->strategy.level;
    return (vd_parse_job){
        .format = self->format,
        .commission = &self->commission,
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

static vdiff_status fit_shift_map(differ *self, vd_extent part, unsigned effort)
{
    const uint32_t work = (uint32_t)(part.end - part.start) * FITTING_WEIGHT;
    vd_shift_free(self->map);
    self->map = NULL;
    VD_TRY(vd_shift_fit(self->intake.old_version.input, self->intake.new_version.input,
                        VD_ITEMS(&self->spans, vd_span), VD_ITEM_COUNT(&self->spans, vd_span),
                        effort, self->strategy.work_memory, work, &self->map));
    return vd_audition(&self->intake, &self->spans, &self->map);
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
        return vd_progress(self->commission.context,
                           (part->end - part->start) * (1 + FITTING_WEIGHT));
    VD_TRY(realign(self, part));
    return fit_shift_map(self, *part, level->shift_effort);
}

static vdiff_status diff_part(differ *self, vd_extent *part)
{
    const vd_strategy *const strategy = &self->strategy;
    self->seeds.size = 0;
    self->spans.size = 0;
    if (strategy->seeded)
        VD_TRY(find_seeds(self, part));
    if (strategy->anchored || strategy->seeded)
        VD_TRY(vd_align_part(&self->intake, &self->seeds, NULL, part, &self->spans));
    if (strategy->level.shift_effort > 0) {
        VD_TRY(find_shift_map(self, part));
        VD_TRY(self->format->write_shift_map(self->writer, self->map));
    }
    const vd_parse_job job = describe_job(self, *part);
    return vd_parse_part(&self->intake, &job, *part, self->format->write, self->writer);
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

static vdiff_status run(differ *self)
{
    vd_commission *const commission = &self->commission;
    VD_TRY(vd_strategy_make(self->format, commission, &self->strategy));
    vd_progress_expect(commission->context,
                       commission->old_version->size +
                           work_per_byte(&self->strategy) * commission->new_version->size);
    VD_TRY(vd_intake_open(&self->intake, &self->strategy, commission));
    commission->old_version = self->intake.old_version.input;
    if (commission->limits.preset_size == 0)
        commission->new_version = self->intake.new_version.input;
    VD_TRY(self->format->open(commission, &self->writer));
    const uint64_t end = self->intake.new_version.input->size;
    for (vd_extent part = {0, commission->limits.preset_size}; part.end < end;) {
        part = (vd_extent){part.end, vd_min64(part.end + LARGEST_PART, end)};
        VD_TRY(diff_part(self, &part));
    }
    VD_TRY(self->format->finish(self->writer));
    return VDIFF_OK;
}

vdiff_status vd_diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                     vdiff_output *patch)
{
    differ self = {
        .format = vd_format_for(context->options.format),
        .commission = {.context = context,
                       .level = context->options.level,
                       .old_version = old_version,
                       .new_version = new_version,
                       .patch = patch},
    };
    context->facts.format = context->options.format;
    context->facts.is_directory = 0;
    context->facts.old_version = (vd_identity){.size = old_version->size};
    context->facts.new_version = (vd_identity){.size = new_version->size};
    const vdiff_status status = run(&self);
    context->facts.patch_size = patch->size;
    if (self.writer != NULL)
        self.format->close(self.writer);
    vd_shift_free(self.map);
    vd_buffer_free(&self.seeds);
    vd_buffer_free(&self.spans);
    vd_intake_close(&self.intake);
    return status;
}
