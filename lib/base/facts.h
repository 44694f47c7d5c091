/* What a diff, an apply or an inspection has learned about a patch. */
#ifndef VD_BASE_FACTS_H
#define VD_BASE_FACTS_H

#include "vdiff.h"

#include <stdbool.h>

#define VD_MAX_STREAMS 32

/* What is known of OLD or NEW. */
typedef struct vd_identity {
    uint64_t size; /* or VDIFF_UNKNOWN */
    bool hashed;
    uint8_t hash[VDIFF_HASH_SIZE];
} vd_identity;

/* Neither holds when too little is known. */
bool vd_identities_match(const vd_identity *first, const vd_identity *second);
bool vd_identities_differ(const vd_identity *first, const vd_identity *second);

typedef struct vd_stream_fact {
    const char *name;
    uint64_t raw_size;
    uint64_t stored_size;
} vd_stream_fact;

/* vdiff.h describes the numbers, under vdiff_fact. */
typedef struct vd_facts {
    uint64_t format;
    vd_identity old_version;
    vd_identity new_version;
    uint64_t patch_size;
    uint64_t apply_memory;
    uint64_t verified;
    uint64_t is_directory;
    uint64_t chain_index;
    uint64_t chain_skipped;
    uint64_t needs_release;
    uint64_t temporary_space;
    uint64_t in_place_spare;
    vd_stream_fact streams[VD_MAX_STREAMS];
    size_t stream_count;
} vd_facts;

/* Makes every number VDIFF_UNKNOWN. */
void vd_facts_clear(vd_facts *facts);
/* Raises a number, where VDIFF_UNKNOWN counts as the least. */
void vd_fact_raise(uint64_t *fact, uint64_t value);
/* Adds to the sizes of the stream called `name`, a string constant. */
void vd_count_stream(vd_facts *facts, const char *name, uint64_t raw_size, uint64_t stored_size);
/* Makes the facts of a chain cover one more patch. */
void vd_facts_append(vd_facts *chain, const vd_facts *next);

#endif
