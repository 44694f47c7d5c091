/* Divides a segment of NEW into what its spans settle and the gaps that a parser must search. */
#ifndef VD_PARSE_PLAN_H
#define VD_PARSE_PLAN_H

#include "base/cache.h"
#include "format/prices.h"
#include "parse/appraisal.h"

typedef struct vd_extent {
    uint64_t start;
    uint64_t end;
} vd_extent;

/* The part of a span that is in the segment. */
typedef struct vd_guide {
    uint32_t start; /* in the segment */
    uint32_t end;
    uint64_t offset;        /* address minus position */
    vdiff_instruction kind; /* a mend, or a source copy wherever it is exact */
} vd_guide;

typedef struct vd_plan {
    vd_buffer guides; /* of vd_guide, in order */
    vd_buffer gaps;   /* of vd_extent in NEW, in order; a guide covers everything else */
    uint64_t gap_size;
    vd_appraisal appraisal;
    vd_region estimates; /* if generous: a byte at each wrong byte of a mend, from vd_appraise() */
} vd_plan;

typedef struct vd_plan_request {
    const vd_limits *limits;
    /* Leaves every doubtful part of a span, and its edges, to a parser that can also follow it. */
    bool generous;
    vd_cache *old_version;
    const vd_shift_map *map;
    const vd_span *spans;
    size_t span_count;
    uint64_t position;
    uint32_t size;
    const uint8_t *target;
    uint8_t *base; /* filled in under the guides that are mends */
} vd_plan_request;

vdiff_status vd_plan_segment(const vd_plan_request *request, vd_plan *plan);
void vd_plan_free(vd_plan *plan);

#endif
