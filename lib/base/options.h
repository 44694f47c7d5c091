/* What a caller asks of a call. A nested step gets a copy, changed to suit it. */
#ifndef VD_BASE_OPTIONS_H
#define VD_BASE_OPTIONS_H

#include "vdiff.h"

#include <stdbool.h>

/* vdiff.h describes each field, under vdiff_option or the function that sets it. */
typedef struct vd_options {
    unsigned level;
    vdiff_format format;
    vdiff_matcher matcher;
    vdiff_parse parse;
    unsigned threads;
    uint64_t memory;
    uint64_t max_output;
    uint64_t max_unpacked; /* what a patch may unpack on the way, if that is more than max_output */
    bool old_may_be_longer;
    vdiff_release compat;
    unsigned unpack; /* VDIFF_UNPACK_ bits; a diff has resolved VDIFF_UNPACK_AUTO */
    bool contents;
    unsigned preserve;       /* VDIFF_PRESERVE_ bits */
    uint64_t in_place_spare; /* VDIFF_UNKNOWN: no guarantee is wanted */
    uint32_t sector_size;
    /* Not public: what keeping that promise may take. */
    bool self_contained; /* no model may take OLD as context */
    /* Not public: what a container leaves for applying its delta, lookback aside; 0 for any. */
    uint64_t apply_memory;
    char **excludes;
    size_t exclude_count;
    bool has_sha256;
    uint8_t sha256[VDIFF_SHA256_SIZE];
} vd_options;

#endif
