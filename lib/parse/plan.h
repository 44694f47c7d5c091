/* The planner: divides a segment of NEW into what its spans settle and the gaps that a parser must
 * search. Searching is slow, so the gaps should be few; but the aligner is hopeful, and some parts
 * of its spans are cheaper as literals or as copies from elsewhere.
 *
 * Along each mend the planner keeps a running sum, the excess: what the corrections cost
 * (correction_cost.h), less what the same bytes would cost as literals. A stretch over which the
 * excess rises by more than the price of cutting the mend becomes a gap. This is Kadane's search
 * for the subarray with the greatest sum, started again whenever the sum falls to zero or well
 * below its peak.
 *
 * For example, a span of 3,000 bytes has one wrong byte at 500, and 100 bytes of noise from 1,000.
 * At 4 bits a literal, the lone byte raises the excess by about 12 bits, which is under the 24 of a
 * cut, and the right bytes after it wear that away. Each byte of the noise adds about 5 bits, so
 * the excess peaks near 500 bits at its end. The plan keeps the span, with one gap from 1,000 to
 * 1,100.
 *
 * No constant here is part of a format. They were tuned for patch size on pairs of releases. */
#ifndef VD_PARSE_PLAN_H
#define VD_PARSE_PLAN_H

#include "base/cache.h"
#include "format/prices.h"
#include "parse/correction_cost.h"
#include "shift/fit/fit.h"

typedef struct vd_extent {
    uint64_t start;
    uint64_t end;
} vd_extent;

/* The part of a span that is in the segment. */
typedef struct vd_planned_span {
    uint32_t start; /* in the segment */
    uint32_t end;
    uint64_t offset;        /* address minus position */
    vdiff_instruction kind; /* a mend, or a source copy wherever it is exact */
} vd_planned_span;

typedef struct vd_plan {
    vd_buffer spans; /* of vd_planned_span, in order */
    vd_buffer gaps;  /* of vd_extent in NEW, in order; a span covers everything else */
    uint64_t gap_size;
    vd_correction_costs costs;
    vd_region estimates; /* if generous: a uint16_t cost at each wrong byte of a mend */
} vd_plan;

/* A mend is cut where correcting costs `cut` more than inserting bytes at `literal` each. */
typedef struct vd_cut_prices {
    uint16_t literal;
    uint16_t cut;
} vd_cut_prices;

typedef struct vd_plan_request {
    const vd_limits *limits;
    /* Leaves every doubtful part of a span, and its edges, to a parser that can also follow it. */
    bool generous;
    vd_cut_prices cut_prices; /* unless generous */
    vd_cache *old_version;
    const vd_shift_map *map;
    const vd_span *spans;
    size_t span_count;
    uint64_t position;
    uint32_t size;
    const uint8_t *target;
    uint8_t *base; /* filled in under the spans that are mends */
} vd_plan_request;

vdiff_status vd_plan_segment(const vd_plan_request *request, vd_plan *plan);
void vd_plan_free(vd_plan *plan);

#endif
