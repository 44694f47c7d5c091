#include "match/trial.h"

#include "support/suite.h"

#include <stdlib.h>

trial trial_start(vdiff_matcher matcher, vd_text text, vd_search search, uint8_t dirt)
{
    trial run = {.finder = vd_finder_for(matcher), .text = text, .search = search};
    const size_t memory = (size_t)run.finder->memory(text.size);
    run.copy = malloc(text.size + VD_TEXT_PADDING);
    run.state = malloc(memory);
    if (run.copy == NULL || run.state == NULL)
        abort();
    memcpy(run.copy, text.bytes, text.size);
    memset(run.copy + text.size, dirt, VD_TEXT_PADDING);
    memset(run.state, dirt, memory);
    run.text.bytes = run.copy;
    if (text.cpu == NULL)
        run.text.cpu = vd_cpu_detect();
    assert_ok(run.finder->start(run.state, &run.text, &search));
    return run;
}

vd_match trial_find(trial *run, uint32_t position, uint32_t end)
{
    const vd_text *const text = &run->text;
    vd_match match = {0};
    run->count = run->finder->find(run->state, position, end, run->matches);
    require(run->count <= VD_MAX_MATCHES, position);
    for (size_t i = 0; i < run->count; i++) {
        require(run->matches[i].length > match.length, position);
        match = run->matches[i];
        require(match.from < position, position);
        require(match.length >= run->search.shortest && match.length <= end - position, position);
        if (match.from < text->source_size)
            require(match.from + match.length <= text->source_size, position);
        else
            require(position - match.from <= text->window, position);
        require(memcmp(text->bytes + match.from, text->bytes + position, match.length) == 0,
                position);
    }
    const bool can_grow =
        run->count > 0 && position + match.length < end &&
        match.from + match.length != text->source_size &&
        text->bytes[match.from + match.length] == text->bytes[position + match.length];
    require(!can_grow, position);
    return match;
}

void trial_free(trial *run)
{
    free(run->copy);
    free(run->state);
}
