/* Finds candidate diagonals for a step that the known ones match badly. */
#ifndef VD_ALIGN_CANDIDATES_H
#define VD_ALIGN_CANDIDATES_H

#include "align/anchors.h"
#include "align/step.h"

#define VD_MAX_CANDIDATES 8
#define VD_LONGEST_REACH 4096

/* The best few diagonals tried so far, best first. */
typedef struct vd_candidates {
    const vd_stretch *stretch;
    uint32_t at;
    unsigned wanted; /* at most VD_MAX_CANDIDATES */
    unsigned count;
    uint64_t offsets[VD_MAX_CANDIDATES];
    unsigned mismatches[VD_MAX_CANDIDATES];
    uint64_t tried[64]; /* to weigh a diagonal once */
} vd_candidates;

void vd_candidates_start(vd_candidates *candidates, const vd_stretch *stretch, uint32_t at,
                         unsigned wanted);
/* Keeps a diagonal that is already followed from being a candidate. */
void vd_candidates_exclude(vd_candidates *candidates, uint64_t offset);
void vd_candidates_try(vd_candidates *candidates, uint64_t offset);
/* Looks up each key in the step that has one of the `wrong` bytes. */
void vd_candidates_try_anchors(vd_candidates *candidates, const vd_anchors *anchors,
                               uint64_t wrong);
/* Tries the diagonals within `reach` of `offset` and keeps the best, if it has fewer novel
 * mismatches than `to_beat`. This finds what no key can: the way on after a small insertion, in
 * code or a table where every few bytes changed. */
void vd_candidates_try_nearby(vd_candidates *candidates, uint64_t offset, unsigned reach,
                              unsigned to_beat);

#endif
