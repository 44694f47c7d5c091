/* What is known about a patch, kept beyond the library call that found it out. */
#ifndef SRC_FACTS_H
#define SRC_FACTS_H

#include "vdiff.h"

#include <stdbool.h>

#define MOST_STREAMS 32

/* OLD or NEW. Numbers that are not known are VDIFF_UNKNOWN, here and below. */
typedef struct version {
    uint64_t size;
    bool hashed;
    uint8_t hash[VDIFF_HASH_SIZE];
} version;

typedef struct stream_facts {
    char name[32];
    uint64_t raw_size;
    uint64_t stored_size;
} stream_facts;

typedef struct facts {
    uint64_t format;
    bool is_directory;
    version old_version;
    version new_version;
    uint64_t patch_size;
    uint64_t apply_memory;
    uint64_t needs_release;
    uint64_t temporary_space;
    uint64_t in_place_spare;
    uint64_t verified; /* VDIFF_VERIFIED_ bits; 0 if not known */
    stream_facts streams[MOST_STREAMS];
    size_t stream_count;
} facts;

/* Those of the context's last call. */
void facts_take(facts *known, const vdiff_context *context);

/* False when too little is known. */
bool versions_match(const version *first, const version *second);

#endif
