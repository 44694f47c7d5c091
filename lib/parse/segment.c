#include "parse/segment.h"

#include "codec/noise.h"
#include "parse/parser.h"

static uint64_t total_size(const vd_buffer *extents)
{
    uint64_t size = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(extents, vd_extent); i++)
        size += VD_ITEMS(extents, vd_extent)[i].end - VD_ITEMS(extents, vd_extent)[i].start;
    return size;
}

static vdiff_status choose_extents(const vd_parse_job *job, const vd_parser *parser,
                                   vd_workspace *workspace)
{
    const vd_scope *const scope = &job->scope;
    const uint64_t old_size = workspace->old_version.size;
    const uint64_t wanted = workspace->plan.gap_size * scope->source_per_gap_byte;
    const uint64_t budget =
        vd_min64(old_size <= scope->least_source ? old_size : wanted, scope->most_source);
    const uint64_t middle = parser->position + parser->size / 2;
    const uint64_t usual_address =
        old_size / 1024 * (middle / (workspace->new_version.size / 1024 + 1));
    vd_choose_source(job->leftovers, &workspace->plan, parser->position, usual_address,
                     job->limits.source_copies ? budget : 0, &workspace->source);

    /* Before the spans, everything looks like a gap. */
    const uint64_t known_from = job->span_count > 0 ? job->spans_start : 0;
    const vd_extent within = {vd_max64(vd_max64(parser->window_start, known_from),
                                       vd_saturating_sub(parser->position, job->limits.history)),
                              parser->position};
    vd_choose_history(job->spans, job->span_count, within, vd_min64(scope->history, wanted),
                      &workspace->history);
    VD_TRY(vd_buffer_status(&workspace->source));
    return vd_buffer_status(&workspace->history);
}

/* Leaves the parser's `text_start` at the first gap. */
static vdiff_status start_finder(const vd_parse_job *job, vd_parser *parser,
                                 vd_workspace *workspace)
{
    vd_search_window *const window = &workspace->window;
    VD_TRY(choose_extents(job, parser, workspace));
    const uint32_t size = (uint32_t)(total_size(&workspace->source) +
                                     total_size(&workspace->history) + workspace->plan.gap_size);
    VD_TRY(vd_search_window_start(window, size));
    VD_TRY(vd_search_window_add(window, &workspace->old_version, &workspace->source));
    window->text.source_size = window->text.size;
    VD_TRY(vd_search_window_add(window, &workspace->new_version, &workspace->history));
    parser->text_start = window->text.size;
    VD_TRY(vd_search_window_add(window, &workspace->new_version, &workspace->plan.gaps));
    window->text.window = (uint32_t)vd_min64(job->limits.history, UINT32_MAX);
    window->text.cpu = parser->cpu;

    VD_TRY(vd_region_reserve(&workspace->finder, (size_t)job->finder->memory(size)));
    parser->finder_state = workspace->finder.bytes;
    VD_TRY(job->finder->start(parser->finder_state, &window->text, &job->search));
    if (window->text.source_size > 0)
        job->finder->index(parser->finder_state, 0, window->text.source_size);
    if (parser->text_start > window->text.source_size)
        job->finder->index(parser->finder_state, window->text.source_size, parser->text_start);
    if (job->parse == VDIFF_PARSE_OPTIMAL)
        VD_TRY(vd_region_reserve(&workspace->scratch, vd_optimal_memory()));
    parser->scratch = workspace->scratch.bytes;
    return vd_region_reserve(&workspace->literal_prices,
                             (size_t)workspace->plan.gap_size * sizeof(uint16_t));
}

/* Takes what the spans have from `at` to `end`, all of which they cover. */
static void follow_spans(vd_parser *parser, uint32_t at, uint32_t end)
{
    while (at < end) {
        const vd_planned_span *const span = vd_span_at(parser, at);
        const uint32_t length =
            (uint32_t)vd_min64(vd_min32(span->end, end) - at, parser->limits->longest_copy);
        if (length >= parser->limits->shortest_copy)
            vd_take(parser,
                    (vd_instruction){parser->position + at + span->offset, length, span->kind}, at);
        at += length;
    }
}

static void parse_gap(const vd_parse_job *job, vd_parser *parser, vd_workspace *workspace)
{
    uint16_t *const literal = VD_ITEMS(&workspace->literal_prices, uint16_t);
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

static vdiff_status parse_plan(const vd_parse_job *job, vd_parser *parser, vd_workspace *workspace)
{
    const bool searching = !job->limits.diagonals_only && workspace->plan.gap_size > 0;
    VD_TRY(vd_region_reserve(&workspace->prices, job->format->prices_size));
    parser->prices = VD_ITEMS(&workspace->prices, vd_prices);
    parser->prices->mend_estimate = 0;
    job->format->start_prices(job->params, parser->prices);
    if (searching)
        VD_TRY(start_finder(job, parser, workspace));
    for (size_t i = 0; i < VD_ITEM_COUNT(&workspace->plan.gaps, vd_extent); i++) {
        const vd_extent gap = VD_ITEMS(&workspace->plan.gaps, vd_extent)[i];
        parser->start = (uint32_t)(gap.start - parser->position);
        follow_spans(parser, parser->end, parser->start);
        parser->end = (uint32_t)(gap.end - parser->position);
        if (searching)
            parse_gap(job, parser, workspace);
    }
    follow_spans(parser, parser->end, parser->size);
    vd_instructions_add(parser->instructions,
                        (vd_instruction){0, parser->size - parser->taken, VDIFF_INSERT}, 0);
    VD_TRY(workspace->old_version.status);
    VD_TRY(workspace->new_version.status);
    return vd_buffer_status(parser->instructions);
}

/* Cutting a mend can leave pieces with nothing to correct. Without a shift map, those are copies.
 */
static void simplify_mends(const vd_parser *parser)
{
    vd_instruction *const instructions = VD_ITEMS(parser->instructions, vd_instruction);
    for (size_t i = 0, at = 0; i < VD_ITEM_COUNT(parser->instructions, vd_instruction); i++) {
        const size_t length = (size_t)instructions[i].length;
        if (instructions[i].kind == VDIFF_MEND && length >= VD_MAIN_LENGTH &&
            vd_common_prefix(parser->cpu, parser->base + at, parser->target + at, length) == length)
            instructions[i].kind = VDIFF_COPY_SOURCE;
        at += length;
    }
}

static bool gaps_are_noise(const vd_plan_request *request, const vd_plan *plan)
{
    if (plan->gap_size < VD_LEAST_NOISE)
        return false;
    vd_noise_test test = {0};
    for (size_t i = 0; i < VD_ITEM_COUNT(&plan->gaps, vd_extent); i++) {
        const vd_extent gap = VD_ITEMS(&plan->gaps, vd_extent)[i];
        vd_noise_test_add(&test, request->target + (gap.start - request->position),
                          (size_t)(gap.end - gap.start));
    }
    return vd_is_noise(&test);
}

vdiff_status vd_parse_segment(const vd_parse_job *job, vd_extent extent, vd_workspace *workspace,
                              vd_parsed *parsed)
{
    const uint32_t size = (uint32_t)(extent.end - extent.start);
    const uint8_t *lead;
    VD_TRY(vd_input_view(workspace->new_version.input, (int64_t)extent.start - VD_SEGMENT_LEAD,
                         (size_t)size + VD_SEGMENT_LEAD, &parsed->target, &lead));
    VD_TRY(vd_region_reserve(&parsed->base, size));
    vd_plan_request request = {
        .limits = &job->limits,
        .generous = job->parse == VDIFF_PARSE_OPTIMAL && !job->limits.diagonals_only,
        .cut_prices = job->cut_prices,
        .old_version = &workspace->old_version,
        .map = job->map,
        .spans = job->spans,
        .span_count = job->span_count,
        .position = extent.start,
        .size = size,
        .target = lead + VD_SEGMENT_LEAD,
        .base = parsed->base.bytes,
    };
    VD_TRY(vd_plan_segment(&request, &workspace->plan));
    if (job->for_noise != NULL && gaps_are_noise(&request, &workspace->plan)) {
        job = job->for_noise;
        request.generous = false;
        VD_TRY(vd_plan_segment(&request, &workspace->plan));
    }
    const vd_planned_span *const spans = VD_ITEMS(&workspace->plan.spans, vd_planned_span);
    vd_parser parser = {
        .limits = &job->limits,
        .cpu = job->params->context->cpu,
        .search = job->search,
        .old_version = &workspace->old_version,
        .new_version = &workspace->new_version,
        .position = extent.start,
        .window_start = job->limits.window > 0 ? extent.start & ~(job->limits.window - 1) : 0,
        .size = size,
        .target = request.target,
        .base = request.base,
        .estimates = VD_ITEMS(&workspace->plan.estimates, uint16_t),
        .span = spans,
        .spans_end =
            spans != NULL ? spans + VD_ITEM_COUNT(&workspace->plan.spans, vd_planned_span) : NULL,
        .window = &workspace->window,
        .finder = job->finder,
        .anchors = job->anchors,
        .instructions = &parsed->instructions,
    };
    parsed->instructions.size = 0;
    VD_TRY(parse_plan(job, &parser, workspace));
    if (job->map == NULL && job->params->options->format == VDIFF_FORMAT_NATIVE)
        simplify_mends(&parser);
    parsed->segment = (vd_segment){extent.start,
                                   size,
                                   request.target,
                                   request.base,
                                   VD_ITEMS(&parsed->instructions, vd_instruction),
                                   VD_ITEM_COUNT(&parsed->instructions, vd_instruction)};
    return VDIFF_OK;
}

void vd_workspace_free(vd_workspace *workspace)
{
    vd_cache_close(&workspace->old_version);
    vd_cache_close(&workspace->new_version);
    vd_plan_free(&workspace->plan);
    vd_buffer_free(&workspace->source);
    vd_buffer_free(&workspace->history);
    vd_search_window_free(&workspace->window);
    vd_region_free(&workspace->finder);
    vd_region_free(&workspace->prices);
    vd_region_free(&workspace->literal_prices);
    vd_region_free(&workspace->scratch);
}

void vd_parsed_free(vd_parsed *parsed)
{
    vd_region_free(&parsed->target);
    vd_region_free(&parsed->base);
    vd_buffer_free(&parsed->instructions);
}
