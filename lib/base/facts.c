#include "base/facts.h"

#include <string.h>

bool vd_identities_match(const vd_identity *first, const vd_identity *second)
{
    return first->hashed && second->hashed && !vd_identities_differ(first, second);
}

bool vd_identities_differ(const vd_identity *first, const vd_identity *second)
{
    if (first->hashed && second->hashed && memcmp(first->hash, second->hash, VDIFF_HASH_SIZE) != 0)
        return true;
    return first->size != VDIFF_UNKNOWN && second->size != VDIFF_UNKNOWN &&
           first->size != second->size;
}

void vd_facts_clear(vd_facts *facts)
{
    *facts = (vd_facts){
        .format = VDIFF_UNKNOWN,
        .old_version.size = VDIFF_UNKNOWN,
        .new_version.size = VDIFF_UNKNOWN,
        .patch_size = VDIFF_UNKNOWN,
        .apply_memory = VDIFF_UNKNOWN,
        .verified = VDIFF_UNKNOWN,
        .is_directory = VDIFF_UNKNOWN,
        .chain_index = VDIFF_UNKNOWN,
        .chain_skipped = VDIFF_UNKNOWN,
        .needs_release = VDIFF_UNKNOWN,
        .temporary_space = VDIFF_UNKNOWN,
        .in_place_spare = VDIFF_UNKNOWN,
    };
}

void vd_fact_raise(uint64_t *fact, uint64_t value)
{
    if (*fact == VDIFF_UNKNOWN || (value != VDIFF_UNKNOWN && value > *fact))
        *fact = value;
}

static uint64_t sum_if_known(uint64_t first, uint64_t second)
{
    return first == VDIFF_UNKNOWN || second == VDIFF_UNKNOWN ? VDIFF_UNKNOWN : first + second;
}

void vd_count_stream(vd_facts *facts, const char *name, uint64_t raw_size, uint64_t stored_size)
{
    size_t index = 0;
    while (index < facts->stream_count && strcmp(facts->streams[index].name, name) != 0)
        index++;
    if (index == VD_MAX_STREAMS)
        return;
    if (index == facts->stream_count)
        facts->streams[facts->stream_count++] = (vd_stream_fact){name, 0, 0};
    facts->streams[index].raw_size = sum_if_known(facts->streams[index].raw_size, raw_size);
    facts->streams[index].stored_size += stored_size;
}

void vd_facts_append(vd_facts *chain, const vd_facts *next)
{
    chain->format = next->format;
    chain->new_version = next->new_version;
    chain->patch_size = sum_if_known(chain->patch_size, next->patch_size);
    vd_fact_raise(&chain->apply_memory, next->apply_memory);
    vd_fact_raise(&chain->needs_release, next->needs_release);
    vd_fact_raise(&chain->temporary_space, next->temporary_space);
    vd_fact_raise(&chain->in_place_spare, next->in_place_spare);
    if (next->verified != VDIFF_UNKNOWN)
        chain->verified = (chain->verified & VDIFF_VERIFIED_OLD) |
                          (next->verified & ~(uint64_t)VDIFF_VERIFIED_OLD);
    for (size_t i = 0; i < next->stream_count; i++)
        vd_count_stream(chain, next->streams[i].name, next->streams[i].raw_size,
                        next->streams[i].stored_size);
}
