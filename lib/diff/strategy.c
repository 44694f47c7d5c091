#include "diff/strategy.h"

#include <inttypes.h>

/* The program, its libraries, stacks and small buffers. */
#define FIXED_MEMORY (8 * VD_MIB)
/* For the levels that run both kinds of model at once. Their tables, caches and blocks outgrow the
 * writer's share of a small budget. */
#define HEADROOM (8 * VD_MIB)
#define LARGEST_SMALL_PAIR (2 * VD_MIB)
#define RECORD_BUDGET (256 * VD_MIB)
#define LARGEST_SEGMENT (2 * VD_MIB)
#define LARGEST_SOLE_SEGMENT (256 * VD_MIB)
#define SMALLEST_SEGMENT (64 * VD_KIB)
/* A history this short bounds a search by itself. */
#define SEARCHED_IN_FULL 4096
/* For each byte of a segment: itself, its base and, at worst, its instructions and its plan, in the
 * two results that a thread may have waiting. */
#define SEGMENT_OVERHEAD 20
/* The aligner's costs where no parser can undo a doubtful span, and each span is dear to store. */
#define FINAL_LITERAL_COST (3 * VD_BIT)
#define FINAL_SWITCH_COST (70 * VD_BIT)

uint64_t vd_diff_budget(const vd_options *options)
{
    if (options->memory != 0)
        return options->memory;
    /* Address-space limits also count what is mapped but never touched. */
    return vd_max64(vd_min64((uint64_t)vd_level_for(options->level)->budget_mib * VD_MIB,
                             vd_memory_advised() / 2),
                    VD_SMALLEST_BUDGET);
}

static vdiff_status choose_budget(const vd_writer_params *params, size_t *budget)
{
    /* Asking the system takes longer than the diff of a small record, which needs little anyway. */
    const bool record =
        params->options->memory == 0 &&
        params->old_version->size + params->new_version->size <= 2 * VD_LARGEST_RECORD;
    const uint64_t bytes = record ? RECORD_BUDGET : vd_diff_budget(params->options);
    if (bytes < VD_SMALLEST_BUDGET)
        return vd_fail(params->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "a diff needs a memory budget of at least %zu MiB",
                       VD_SMALLEST_BUDGET / VD_MIB);
    *budget = vd_min_size(bytes, SIZE_MAX / 2 + 1);
    return VDIFF_OK;
}

/* A record is not a small pair: a caller may have millions. */
static vd_level choose_level(const vd_writer_params *params)
{
    const vd_level *const asked = vd_level_for(params->options->level);
    const uint64_t new_size = params->new_version->size;
    if (asked->small_pair_level == 0 || params->options->format != VDIFF_FORMAT_NATIVE ||
        new_size <= VD_LARGEST_RECORD || new_size + params->old_version->size > LARGEST_SMALL_PAIR)
        return *asked;
    vd_level level = *vd_level_for(asked->small_pair_level);
    level.writer = asked->writer;
    return level;
}

static void apply_options(const vd_options *options, vd_strategy *strategy)
{
    vd_level *const level = &strategy->level;
    vd_limits *const limits = &strategy->limits;
    const bool sole_finder =
        options->matcher != VDIFF_MATCHER_AUTO && options->matcher != VDIFF_MATCHER_ANCHOR;
    if (options->parse != VDIFF_PARSE_AUTO)
        level->parse = options->parse;
    if (options->parse != VDIFF_PARSE_AUTO || options->matcher != VDIFF_MATCHER_AUTO ||
        !limits->source_copies)
        level->optimal_within = level->noise_level = level->record.depth = 0;
    /* Only the native format has models that make corrections cheap. */
    if (options->format != VDIFF_FORMAT_NATIVE) {
        level->optimal_within = level->record.depth = 0;
        level->cut_prices = vd_level_for(1)->cut_prices;
    }
    /* The models of release 1.0 take far longer than the usual search. */
    if (options->compat == VDIFF_RELEASE_1_0 && level->writer.small_mixing_bits > 0)
        level->record.depth = 0;
    if (level->parse == VDIFF_PARSE_GREEDY)
        limits->mends = false;
    if (!limits->mends || !limits->shift_map)
        level->shift_effort = 0;
    if (limits->diagonals_only) {
        level->align.literal_cost = FINAL_LITERAL_COST;
        level->align.switch_cost = FINAL_SWITCH_COST;
    }
    /* With no source, a format's history is short, and so are the copies that pay. */
    level->search.shortest = limits->source_copies
                                 ? vd_max32(level->search.shortest, limits->shortest_copy)
                                 : limits->shortest_copy;
    if (options->matcher != VDIFF_MATCHER_AUTO)
        level->matcher = options->matcher;
    else if (level->search.shortest < 4 && level->matcher == VDIFF_MATCHER_VDELTA)
        level->matcher = VDIFF_MATCHER_CHAIN;
    if (!limits->source_copies) {
        level->search.depth =
            limits->history <= SEARCHED_IN_FULL ? VD_UNLIMITED : vd_max32(level->search.depth, 32);
        level->search.nice_length = vd_max32(level->search.nice_length, 32);
        level->scope =
            (vd_scope){UINT16_MAX, 0, 0, (uint32_t)vd_min64(limits->history, 16 * VD_MIB)};
    }
    strategy->anchored = limits->source_copies && !sole_finder;
    strategy->seeded =
        limits->source_copies && sole_finder && (limits->mends || limits->diagonals_only);
    level->anchors_in_gaps =
        strategy->anchored && (level->anchors_in_gaps || options->matcher == VDIFF_MATCHER_ANCHOR);
    if (sole_finder)
        level->scope = (vd_scope){UINT32_MAX, UINT32_MAX, VD_LARGEST_TEXT / 2, VD_LARGEST_TEXT / 4};
    strategy->segment_size = sole_finder ? LARGEST_SOLE_SEGMENT : LARGEST_SEGMENT;
}

static uint64_t parser_memory(const vd_strategy *strategy, size_t prices_size)
{
    const vd_scope *const scope = &strategy->level.scope;
    const uint32_t text_size = scope->most_source + scope->history + strategy->segment_size;
    return vd_finder_for(strategy->level.matcher)->memory(text_size) + text_size + text_size / 8 +
           (uint64_t)SEGMENT_OVERHEAD * strategy->segment_size + prices_size + 2 * VD_CACHE_MEMORY +
           2 * VD_MIB;
}

/* Shrinks what a parser works on until `wanted` of them fit. */
static void size_parsers(vd_strategy *strategy, const vd_writer_params *params, size_t prices_size,
                         unsigned wanted)
{
    vd_scope *const scope = &strategy->level.scope;
    const uint64_t new_size = params->new_version->size + strategy->limits.preset_size;
    strategy->segment_size = (uint32_t)vd_min64(strategy->segment_size, vd_max64(new_size, 1));
    scope->most_source = (uint32_t)vd_min64(scope->most_source, params->old_version->size);
    scope->history =
        (uint32_t)vd_min64(scope->history, vd_min64(strategy->limits.history, new_size));
    while (parser_memory(strategy, prices_size) > strategy->work_memory / wanted) {
        if (strategy->segment_size >
            vd_max64(SMALLEST_SEGMENT, (scope->most_source + scope->history) / 8)) {
            strategy->segment_size -= strategy->segment_size / 4;
        } else if (scope->most_source + scope->history > 2 * SMALLEST_SEGMENT) {
            scope->most_source -= scope->most_source / 4;
            scope->history -= scope->history / 4;
        } else {
            break;
        }
    }
    const uint64_t fitting = strategy->work_memory / parser_memory(strategy, prices_size);
    strategy->parsers = (uint32_t)vd_max64(vd_min64(fitting, params->context->threads), 1);
}

vdiff_status vd_strategy_make(const vd_format_writer *format, vd_writer_params *params,
                              vd_strategy *strategy)
{
    vdiff_context *const context = params->context;
    const uint64_t old_size = params->old_version->size;
    const uint64_t new_size = params->new_version->size;
    size_t budget;
    *strategy = (vd_strategy){.level = choose_level(params)};
    VD_TRY(choose_budget(params, &budget));
    /* So little memory does more for the search. */
    if (budget < VD_SMALLEST_BUDGET + HEADROOM && params->options->compat != VDIFF_RELEASE_1_0)
        strategy->level.writer.mixing_bits = 0;
    params->memory = budget / 8;
    params->effort = strategy->level.writer;
    VD_TRY(format->plan(params));
    strategy->limits = params->limits;
    apply_options(params->options, strategy);

    const uint32_t largest_text = vd_finder_for(strategy->level.matcher)->largest_text;
    if (largest_text < VD_LARGEST_TEXT &&
        old_size + new_size + strategy->limits.preset_size > largest_text)
        return vd_fail(
            context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_NONE,
            "the %s matcher would take too long on over %" PRIu32 " bytes in all; choose another",
            vdiff_option_value_name(VDIFF_OPTION_MATCHER, strategy->level.matcher), largest_text);

    size_t left = budget - FIXED_MEMORY - params->memory - budget / 16;
    const size_t headroom =
        strategy->level.writer.mixing_bits > 0 && budget <= 4 * VD_SMALLEST_BUDGET ? HEADROOM : 0;
    left -= headroom;
    strategy->most_spans = budget / 16 / (2 * sizeof(vd_span));
    strategy->anchored = strategy->anchored && old_size > 0;
    if (strategy->anchored)
        left -= vd_anchors_thin_out(&strategy->level.anchors, old_size,
                                    budget / (old_size > budget ? 4 : 6) - headroom / 2);
    /* OLD is read all over, NEW only in order. */
    strategy->loads_old = old_size <= left / 2;
    left -= strategy->loads_old ? (size_t)old_size : 0;
    /* The optimal parser tries many places, each of which would then cost a read. */
    if (!strategy->loads_old)
        strategy->level.optimal_within = 0;
    strategy->loads_new = strategy->limits.preset_size == 0 && new_size <= left / 4;
    left -= strategy->loads_new ? (size_t)new_size : 0;
    strategy->work_memory = left;
    size_parsers(
        strategy, params, format->prices_size,
        strategy->segment_size == LARGEST_SOLE_SEGMENT || budget < 2 * VD_SMALLEST_BUDGET ? 1 : 2);
    return VDIFF_OK;
}
