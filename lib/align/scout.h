/* Proposes diagonals for a step that the known ones fit badly. */
#ifndef VD_ALIGN_SCOUT_H
#define VD_ALIGN_SCOUT_H

#include "align/anchors.h"
#include "align/step.h"

#define VD_MAX_PROPOSALS 8
#define VD_LONGEST_REACH 4096

/* The best few diagonals offered so far, best first. */
typedef struct vd_proposals {
    const vd_stretch *stretch;
    uint32_t at;
    unsigned wanted; /* at most VD_MAX_PROPOSALS */
    unsigned count;
    uint64_t offsets[VD_MAX_PROPOSALS];
    unsigned faults[VD_MAX_PROPOSALS];
    uint64_t offered[64]; /* to weigh a diagonal once */
} vd_proposals;

void vd_proposals_start(vd_proposals *proposals, const vd_stretch *stretch, uint32_t at,
                        unsigned wanted);
/* Keeps a diagonal that is already followed from being proposed. */
void vd_proposals_exclude(vd_proposals *proposals, uint64_t offset);
void vd_propose(vd_proposals *proposals, uint64_t offset);
/* Looks up each key in the step that has one of the `wrong` bytes. */
void vd_propose_anchors(vd_proposals *proposals, const vd_anchors *anchors, uint64_t wrong);
/* Tries the diagonals within `reach` of `offset` and proposes the best, if it has fewer surprises
 * than `to_beat`. This finds what no key can: the way on after a small insertion, in code or a
 * table where every few bytes changed. */
void vd_propose_nearby(vd_proposals *proposals, uint64_t offset, unsigned reach, unsigned to_beat);

#endif
