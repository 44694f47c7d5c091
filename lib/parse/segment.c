#include "parse/segment.h"

#include "parse/parser.h"

static uint64_t total_size(const vd_buffer *extents)
{
    uint64_t size = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(extents, vd_extent); i++)
        size += VD_ITEMS(extents, vd_extent)[i].end - VD_ITEMS(extents, vd_extent)[i].start;
    return size;
}

static vdiff_status choose_extents(const vd_parse_job *job, const vd_parser *parser,
                                   vd_workbench *bench)
{
    const vd_scope *const scope = &job->scope;
    const uint64_t old_size = bench->old_version.size;
    const uint64_t wanted = bench->plan.gap_size * scope->source_per_gap_byte;
    const uint64_t budget =
        vd_min64(old_size <= scope->least_source ? old_size : wanted, scope->most_source);
    const uint64_t middle = parser->position + parser->size / 2;
    const uint64_t usual_address =
        old_size / 1024 * (middle / (bench->new_version.size / 1024 + 1));
    vd_choose_source(job->leftovers, &bench->plan, parser->position, usual_address,
                     job->limits.source_copies ? budget : 0, &bench->source);

    /* Before the spans, everything looks like a gap. */
    const uint64_t known_from = job->span_count > 0 ? job->spans_start : 0;
    const vd_extent within = {vd_max64(vd_max64(parser->window_start, known_from),
                                       vd_saturating_sub(parser->position, job->limits.history)),
                              parser->position};
    vd_choose_history(job->spans, job->span_count, within, vd_min64(scope->history, wanted),
                      &bench->history);
    VD_TRY(vd_buffer_status(&bench->source));
    return vd_buffer_status(&bench->history);
}

/* Leaves the parser's `text_start` at the first gap. */
static vdiff_status start_finder(const vd_parse_job *job, vd_parser *parser, vd_workbench *bench)
{
    vd_collage *const collage = &bench->collage;
    VD_TRY(choose_extents(job, parser, bench));
    const uint32_t size =
        (uint32_t)(total_size(&bench->source) + total_size(&bench->history) + bench->plan.gap_size);
    VD_TRY(vd_collage_start(collage, size));
    VD_TRY(vd_collage_add(collage, &bench->old_version, &bench->source));
    collage->text.source_size = collage->text.size;
    VD_TRY(vd_collage_add(collage, &bench->new_version, &bench->history));
    parser->text_start = collage->text.size;
    VD_TRY(vd_collage_add(collage, &bench->new_version, &bench->plan.gaps));
    collage->text.window = (uint32_t)vd_min64(job->limits.history, UINT32_MAX);
    collage->text.cpu = parser->cpu;

    VD_TRY(vd_region_reserve(&bench->finder, (size_t)job->finder->memory(size)));
    parser->finder_state = bench->finder.bytes;
    VD_TRY(job->finder->start(parser->finder_state, &collage->text, &job->search));
    if (collage->text.source_size > 0)
        job->finder->index(parser->finder_state, 0, collage->text.source_size);
    if (parser->text_start > collage->text.source_size)
        job->finder->index(parser->finder_state, collage->text.source_size, parser->text_start);
    if (job->parse == VDIFF_PARSE_OPTIMAL)
        VD_TRY(vd_region_reserve(&bench->scratch, vd_optimal_memory()));
    parser->scratch = bench->scratch.bytes;
    return vd_region_reserve(&bench->literal_prices,
                             (size_t)bench->plan.gap_size * sizeof(uint16_t));
}

/* Takes what the guides have from `at` to `end`, all of which they cover. */
static void follow_guides(vd_parser *parser, uint32_t at, uint32_t end)
{
    while (at < end) {
        const vd_guide *const guide = vd_guide_at(parser, at);
        const uint32_t length =
            (uint32_t)vd_min64(vd_min32(guide->end, end) - at, parser->limits->longest_copy);
        if (length >= parser->limits->shortest_copy)
            vd_take(parser,
                    (vd_instruction){parser->position + at + guide->offset, length, guide->kind},
                    at);
        at += length;
    }
}

static void parse_gap(const vd_parse_job *job, vd_parser *parser, vd_workbench *bench)
{
    uint16_t *const literal = VD_ITEMS(&bench->literal_prices, uint16_t);
    if (job->parse != VDIFF_PARSE_GREEDY)
        parser->prices->literals(parser->prices, parser->target + parser->start,
                                 parser->end - parser->start, literal);
    parser->literal = literal;
    parser->searched = parser->start;
    if (job->parse == VDIFF_PARSE_GREEDY)
        vd_parse_greedy(parser);
    else if (job->parse == VDIFF_PARSE_LAZY)
        vd_parse_lazy(parser);
    else
        vd_parse_optimal(parser);
    parser->text_start += parser->end - parser->start;
}

static vdiff_status parse_plan(const vd_parse_job *job, vd_parser *parser, vd_workbench *bench)
{
    const bool searching = !job->limits.diagonals_only && bench->plan.gap_size > 0;
    VD_TRY(vd_region_reserve(&bench->prices, job->format->prices_size));
    parser->prices = VD_ITEMS(&bench->prices, vd_prices);
    parser->prices->mend_estimate = 0;
    job->format->start_prices(job->params, parser->prices);
    if (searching)
        VD_TRY(start_finder(job, parser, bench));
    for (size_t i = 0; i < VD_ITEM_COUNT(&bench->plan.gaps, vd_extent); i++) {
        const vd_extent gap = VD_ITEMS(&bench->plan.gaps, vd_extent)[i];
        parser->start = (uint32_t)(gap.start - parser->position);
        follow_guides(parser, parser->end, parser->start);
        parser->end = (uint32_t)(gap.end - parser->position);
        if (searching)
            parse_gap(job, parser, bench);
    }
    follow_guides(parser, parser->end, parser->size);
    vd_instructions_add(parser->instructions,
                        (vd_instruction){0, parser->size - parser->taken, VDIFF_INSERT}, 0);
    VD_TRY(bench->old_version.status);
    VD_TRY(bench->new_version.status);
    return vd_buffer_status(parser->instructions);
}

vdiff_status vd_parse_segment(const vd_parse_job *job, vd_extent extent, vd_workbench *bench,
                              vd_parsed *parsed)
{
    const uint32_t size = (uint32_t)(extent.end - extent.start);
    const uint8_t *lead;
    VD_TRY(vd_input_view(bench->new_version.input, (int64_t)extent.start - VD_SEGMENT_LEAD,
                         (size_t)size + VD_SEGMENT_LEAD, &parsed->target, &lead));
    VD_TRY(vd_region_reserve(&parsed->base, size));
    const vd_plan_request request = {
        .limits = &job->limits,
        .generous = job->parse == VDIFF_PARSE_OPTIMAL && !job->limits.diagonals_only,
        .old_version = &bench->old_version,
        .map = job->map,
        .spans = job->spans,
        .span_count = job->span_count,
        .position = extent.start,
        .size = size,
        .target = lead + VD_SEGMENT_LEAD,
        .base = parsed->base.bytes,
    };
    VD_TRY(vd_plan_segment(&request, &bench->plan));
    const vd_guide *const guides = VD_ITEMS(&bench->plan.guides, vd_guide);
    vd_parser parser = {
        .limits = &job->limits,
        .cpu = job->params->context->cpu,
        .search = job->search,
        .old_version = &bench->old_version,
        .new_version = &bench->new_version,
        .position = extent.start,
        .window_start = job->limits.window > 0 ? extent.start & ~(job->limits.window - 1) : 0,
        .size = size,
        .target = request.target,
        .base = request.base,
        .estimates = bench->plan.estimates.bytes,
        .guide = guides,
        .guides_end = guides != NULL ? guides + VD_ITEM_COUNT(&bench->plan.guides, vd_guide) : NULL,
        .collage = &bench->collage,
        .finder = job->finder,
        .anchors = job->anchors,
        .instructions = &parsed->instructions,
    };
    parsed->instructions.size = 0;
    VD_TRY(parse_plan(job, &parser, bench));
    parsed->segment = (vd_segment){extent.start,
                                   size,
                                   request.target,
                                   request.base,
                                   VD_ITEMS(&parsed->instructions, vd_instruction),
                                   VD_ITEM_COUNT(&parsed->instructions, vd_instruction)};
    return VDIFF_OK;
}

void vd_workbench_free(vd_workbench *bench)
{
    vd_cache_close(&bench->old_version);
    vd_cache_close(&bench->new_version);
    vd_plan_free(&bench->plan);
    vd_buffer_free(&bench->source);
    vd_buffer_free(&bench->history);
    vd_collage_free(&bench->collage);
    vd_region_free(&bench->finder);
    vd_region_free(&bench->prices);
    vd_region_free(&bench->literal_prices);
    vd_region_free(&bench->scratch);
}

void vd_parsed_free(vd_parsed *parsed)
{
    vd_region_free(&parsed->target);
    vd_region_free(&parsed->base);
    vd_buffer_free(&parsed->instructions);
}
