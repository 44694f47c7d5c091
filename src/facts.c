#include "facts.h"

#include <stdio.h>
#include <string.h>

static version take_version(const vdiff_context *context, vdiff_fact size, vdiff_subject subject)
{
    const uint8_t *const hash = vdiff_get_hash(context, subject);
    version taken = {.size = vdiff_get_fact(context, size), .hashed = hash != NULL};
    if (hash != NULL)
        memcpy(taken.hash, hash, sizeof taken.hash);
    return taken;
}

static void add_stream(facts *known, const char *name, uint64_t raw_size, uint64_t stored_size)
{
    size_t index = 0;
    while (index < known->stream_count && strcmp(known->streams[index].name, name) != 0)
        index++;
    if (index == MOST_STREAMS)
        return;
    stream_facts *const stream = &known->streams[index];
    if (index == known->stream_count) {
        snprintf(stream->name, sizeof stream->name, "%s", name);
        known->stream_count++;
    }
    const bool counted = stream->raw_size != VDIFF_UNKNOWN && raw_size != VDIFF_UNKNOWN;
    stream->raw_size = counted ? stream->raw_size + raw_size : VDIFF_UNKNOWN;
    stream->stored_size += stored_size;
}

void facts_take(facts *known, const vdiff_context *context)
{
    const uint64_t verified = vdiff_get_fact(context, VDIFF_FACT_VERIFIED);
    *known = (facts){
        .format = vdiff_get_fact(context, VDIFF_FACT_FORMAT),
        .is_directory = vdiff_get_fact(context, VDIFF_FACT_IS_DIRECTORY) == 1,
        .old_version = take_version(context, VDIFF_FACT_OLD_SIZE, VDIFF_SUBJECT_OLD),
        .new_version = take_version(context, VDIFF_FACT_NEW_SIZE, VDIFF_SUBJECT_NEW),
        .patch_size = vdiff_get_fact(context, VDIFF_FACT_PATCH_SIZE),
        .apply_memory = vdiff_get_fact(context, VDIFF_FACT_APPLY_MEMORY),
        .needs_release = vdiff_get_fact(context, VDIFF_FACT_NEEDS_RELEASE),
        .temporary_space = vdiff_get_fact(context, VDIFF_FACT_TEMPORARY_SPACE),
        .in_place_spare = vdiff_get_fact(context, VDIFF_FACT_IN_PLACE_SPARE),
        .verified = verified != VDIFF_UNKNOWN ? verified : 0,
    };
    const char *name;
    uint64_t raw_size;
    uint64_t stored_size;
    for (size_t i = 0; (name = vdiff_get_stream(context, i, &raw_size, &stored_size)) != NULL; i++)
        add_stream(known, name, raw_size, stored_size);
}

void facts_append(facts *chain, const facts *next)
{
    chain->format = next->format;
    chain->new_version = next->new_version;
    chain->patch_size += next->patch_size;
    if (next->apply_memory > chain->apply_memory)
        chain->apply_memory = next->apply_memory;
    chain->verified =
        (chain->verified & VDIFF_VERIFIED_OLD) | (next->verified & ~(uint64_t)VDIFF_VERIFIED_OLD);
    for (const stream_facts *stream = next->streams; stream < next->streams + next->stream_count;
         stream++)
        add_stream(chain, stream->name, stream->raw_size, stream->stored_size);
}

bool versions_match(const version *first, const version *second)
{
    return first->hashed && second->hashed && !versions_differ(first, second);
}

bool versions_differ(const version *first, const version *second)
{
    if (first->hashed && second->hashed && memcmp(first->hash, second->hash, VDIFF_HASH_SIZE) != 0)
        return true;
    return first->size != VDIFF_UNKNOWN && second->size != VDIFF_UNKNOWN &&
           first->size != second->size;
}
