#include "parse/parser.h"

#define ANCHOR_LOOKAHEAD 8

static uint64_t lowest_target_address(const vd_parser *parser, uint64_t position)
{
    return vd_max64(parser->window_start, vd_saturating_sub(position, parser->limits->history));
}

vd_instruction vd_copy_along(vd_parser *parser, bool from_target, uint64_t offset, uint32_t at)
{
    const uint64_t position = parser->position + at;
    const uint8_t *const bytes = parser->target + at;
    const size_t limit = vd_min_size(parser->limits->longest_copy, parser->end - at);
    vd_instruction copy = {position + offset, 0,
                           from_target ? VDIFF_COPY_TARGET : VDIFF_COPY_SOURCE};
    if (!from_target) {
        if (parser->limits->source_copies)
            copy.length = vd_cache_common_prefix(parser->old_version, copy.address, bytes, limit);
    } else if (copy.address < position && copy.address >= lowest_target_address(parser, position)) {
        copy.length =
            copy.address >= parser->position
                ? vd_common_prefix(parser->cpu, bytes - (position - copy.address), bytes, limit)
                : vd_cache_common_prefix(parser->new_version, copy.address, bytes, limit);
    }
    return copy;
}

static vd_instruction copy_for_match(vd_parser *parser, vd_match match, uint32_t at)
{
    const vd_text_piece *const piece = vd_text_piece_at(parser->window, match.from);
    const bool from_target = match.from >= parser->window->text.source_size;
    const uint64_t address = piece->address + (match.from - piece->start);
    const uint64_t position = parser->position + at;
    /* What follows a piece in the text is not what follows it in its file. */
    if (match.length >= piece->end - match.from ||
        (from_target && address < lowest_target_address(parser, position)))
        return vd_copy_along(parser, from_target, address - position, at);
    return (vd_instruction){address, match.length,
                            from_target ? VDIFF_COPY_TARGET : VDIFF_COPY_SOURCE};
}

static size_t anchor_candidates(vd_parser *parser, uint32_t at, vd_instruction *candidates)
{
    const vd_anchors *const anchors = parser->anchors;
    const uint8_t *const old_bytes = parser->old_version->input->bytes;
    uint64_t addresses[VD_MAX_WAYS];
    if (anchors == NULL || parser->end - at < anchors->shape.key_size)
        return 0;
    if (parser->end - at >= anchors->shape.key_size + ANCHOR_LOOKAHEAD) {
        vd_anchor_key_at(anchors, parser->target + at + ANCHOR_LOOKAHEAD);
        const size_t soon = vd_anchors_look_up(
            anchors, vd_anchor_key_at(anchors, parser->target + at + 2), addresses);
        for (size_t i = 0; i < soon && old_bytes != NULL; i++)
            __builtin_prefetch(old_bytes + addresses[i]);
    }
    const size_t count =
        vd_anchors_look_up(anchors, vd_anchor_key_at(anchors, parser->target + at), addresses);
    for (size_t i = 0; i < count; i++)
        candidates[i] = vd_copy_along(parser, false, addresses[i] - parser->position - at, at);
    return count;
}

size_t vd_candidates_at(vd_parser *parser, uint32_t at,
                        vd_instruction candidates[VD_MAX_COPY_CANDIDATES])
{
    vd_match matches[VD_MAX_MATCHES];
    size_t count = 0;
    if (at >= parser->searched) {
        const uint32_t text_at = parser->text_start + (at - parser->start);
        const uint32_t room = (uint32_t)vd_min64(parser->end - at, parser->limits->longest_copy);
        count = parser->finder->find(parser->finder_state, text_at, text_at + room, matches);
        parser->searched = at + 1;
    }
    for (size_t i = 0; i < count; i++)
        candidates[i] = copy_for_match(parser, matches[i], at);
    count += anchor_candidates(parser, at, candidates + count);
    const vd_planned_span *const span = vd_span_at(parser, at);
    if (span != NULL)
        candidates[count++] = vd_copy_along(parser, false, span->offset, at);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (candidates[i].length >= parser->limits->shortest_copy)
            candidates[kept++] = candidates[i];
    }
    return kept;
}

uint32_t vd_growth_backwards(vd_parser *parser, const vd_instruction *copy, uint32_t at)
{
    const uint8_t *const bytes = parser->target + at;
    size_t limit = vd_min_size(parser->limits->longest_copy - copy->length,
                               at - vd_max32(parser->taken, parser->start));
    if (limit == 0)
        return 0;
    if (copy->kind != VDIFF_COPY_TARGET)
        return (uint32_t)vd_cache_common_suffix(parser->old_version, copy->address, bytes, limit);
    limit = vd_min_size(copy->address - parser->window_start, limit);
    if (copy->address - limit < parser->position)
        return (uint32_t)vd_cache_common_suffix(parser->new_version, copy->address, bytes, limit);
    return (uint32_t)vd_common_suffix(parser->target + (copy->address - parser->position), bytes,
                                      limit);
}

void vd_take(vd_parser *parser, vd_instruction copy, uint32_t at)
{
    const uint64_t longest = parser->limits->longest_copy;
    const uint32_t inserted = at - parser->taken;
    vd_buffer *const list = parser->instructions;
    vd_instructions_add(list, (vd_instruction){0, inserted, VDIFF_INSERT}, longest);
    const size_t size_before = list->size;
    vd_instructions_add(list, copy, longest);
    parser->taken = at + (uint32_t)copy.length;
    if (list->failed)
        return;
    const vd_instruction *const whole =
        VD_ITEMS(list, vd_instruction) + VD_ITEM_COUNT(list, vd_instruction) - 1;
    if (list->size != size_before && parser->prices->learn != NULL)
        parser->prices->learn(parser->prices, &parser->recent, &copy, parser->position + at,
                              inserted);
    vd_recent_add(&parser->recent, whole, parser->position + parser->taken - whole->length);
}

void vd_search_from(vd_parser *parser, uint32_t at)
{
    if (at < parser->searched)
        return;
    parser->finder->skip(parser->finder_state,
                         parser->text_start + (parser->searched - parser->start),
                         parser->text_start + (at - parser->start));
    parser->searched = at;
}
