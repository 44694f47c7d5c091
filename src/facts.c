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
    for (; known->stream_count < MOST_STREAMS; known->stream_count++) {
        stream_facts *const stream = &known->streams[known->stream_count];
        const char *const name =
            vdiff_get_stream(context, known->stream_count, &stream->raw_size, &stream->stored_size);
        if (name == NULL)
            break;
        snprintf(stream->name, sizeof stream->name, "%s", name);
    }
}

bool versions_match(const version *first, const version *second)
{
    return first->hashed && second->hashed && first->size == second->size &&
           memcmp(first->hash, second->hash, VDIFF_HASH_SIZE) == 0;
}
